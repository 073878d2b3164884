// Output for people.
#pragma once

#include <rtio/client.hpp>

#include "clients/common/explained.hpp"
#include "table.hpp"

namespace rtioctl {

struct LabelledEvent {
    rtio::Event event;
    std::string label;
};

using clients::Explained;

inline std::string to_json(const LabelledEvent& labelled) {
    return to_json(labelled.event, labelled.label);
}

std::string local_time(rtio::Timestamp time, const char* format);
std::string show(std::chrono::nanoseconds duration);
std::string show(const rtio::Reading& reading);
std::string show_counter(const rtio::LinkStatus& link, std::string_view name);
std::string show_p99(const rtio::LinkStatus& link, std::string_view histogram);
std::string show_time_of(const rtio::Event& event);
/// Without its time.
std::pair<std::string, Tone> describe(const LabelledEvent& labelled);
/// Empty if nothing is out of service.
std::string show(rtio::OutOfService counts);

void print(const rtio::Status& status, std::optional<bool> config_current, rtio::OutOfService out);
void print(const std::vector<Explained>& readings);
void print(const LabelledEvent& labelled);
void print(const rtio::Reply& reply);
void print(const std::vector<rtio::CommandInfo>& commands);

}  // namespace rtioctl

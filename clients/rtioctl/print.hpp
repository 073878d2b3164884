// Output for people.
#pragma once

#include <rtio/client.hpp>

namespace rtioctl {

std::string show(std::chrono::nanoseconds duration);

void print(const rtio::Status& status);
void print(const std::vector<rtio::Reading>& readings);
void print(const rtio::Event& event);
void print(const rtio::Reply& reply);
void print(const std::vector<rtio::CommandInfo>& commands);

}  // namespace rtioctl

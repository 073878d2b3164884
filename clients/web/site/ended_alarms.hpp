// Keeps the alarms that no zone covers for a while after they have ended. rtiod keeps only a
// zone's.
#pragma once

#include <map>
#include <rtio/client.hpp>

namespace web {

class EndedAlarms {
public:
    static constexpr std::chrono::hours kept_for{1};
    static constexpr std::size_t most_kept = 200;

    void take(const rtio::Event& event);
    /// Takes the library's list, and appends the ended ones: the most urgent first, then the
    /// newest.
    void add_to(std::vector<rtio::Alarm>& alarms, rtio::Client& site);

private:
    struct Entry {
        rtio::Alarm alarm;
        std::optional<rtio::Timestamp> ended;
    };

    void note_loss();
    std::vector<rtio::Alarm> sift();

    std::vector<rtio::Reading> risen_;  ///< Since the last list.
    std::map<std::string, Entry> entries_;
};

}  // namespace web

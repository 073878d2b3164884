#include "clients/web/site/ended_alarms.hpp"

#include <algorithm>

#include "base/zone_states.hpp"

namespace web {
namespace {

using rtio::Alarm;
using std::chrono::system_clock;

constexpr std::size_t most_risen = 10'000;
/// It stands for the alarms that could not be kept.
constexpr const char* notice = "rtio-web";

}  // namespace

void EndedAlarms::take(const rtio::Event& event) {
    if (event.kind == rtio::Event::Kind::lost) {
        note_loss();
    } else if (event.reading.in_alarm() && event.reading.time > system_clock::now() - kept_for) {
        risen_.size() < most_risen ? risen_.push_back(event.reading) : note_loss();
    }
}

void EndedAlarms::note_loss() {
    entries_[notice] = {{.point = notice,
                         .label = "Some ended alarms are not listed",
                         .priority = "high",
                         .why = "more came than the console can keep; see the history",
                         .since = system_clock::now()},
                        system_clock::now()};
}

void EndedAlarms::add_to(std::vector<Alarm>& alarms, rtio::Client& site) {
    for (const Alarm& alarm : risen_.empty() ? std::vector<Alarm>{} : site.alarms_among(risen_)) {
        // One that stands has an event too when it turns stale.
        if (const auto known = entries_.find(alarm.point);
            known == entries_.end() || known->second.ended) {
            entries_[alarm.point] = {alarm};
        }
    }
    risen_ = {};
    const rtio::Timestamp now = system_clock::now();
    for (auto& [point, entry] : entries_) {
        entry.ended = entry.ended.value_or(now);
    }
    for (Alarm& alarm : alarms) {
        if (alarm.state == "alarm" && !alarm.zone) {
            Entry& entry = entries_[alarm.point];
            // The library has one time for a whole bit set, which any other bit moves.
            alarm.since = entry.ended == now ? entry.alarm.since : alarm.since;
            entry = {alarm};
        }
    }
    std::ranges::move(sift(), std::back_inserter(alarms));
}

std::vector<Alarm> EndedAlarms::sift() {
    std::erase_if(entries_, [before = system_clock::now() - kept_for](const auto& entry) {
        return entry.second.ended && entry.second.ended < before;
    });
    std::vector<Alarm> ended;
    for (const auto& [point, entry] : entries_) {
        if (entry.ended) {
            ended.emplace_back(entry.alarm).state = "ended";
        }
    }
    std::ranges::stable_sort(ended, {}, [](const Alarm& alarm) {
        return std::tuple{
            rtio::base::named<rtio::base::Priority>(rtio::base::priority_names, alarm.priority),
            alarm.point != notice, -alarm.since.value_or(rtio::Timestamp{}).time_since_epoch()};
    });
    if (ended.size() <= most_kept + entries_.count(notice)) {
        return ended;
    }
    for (entries_.erase(notice); ended.size() > most_kept; ended.pop_back()) {
        entries_.erase(ended.back().point);
    }
    note_loss();
    return sift();
}

}  // namespace web

#include "clients/metrics/collector.hpp"

#include <prometheus/metric_family.h>

#include <algorithm>
#include <limits>
#include <map>

namespace metrics {
namespace {

using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

double seconds(std::chrono::nanoseconds duration) {
    return std::chrono::duration<double>{duration}.count();
}

class Families {
public:
    void gauge(const std::string& name, const std::string& help, const Labels& labels,
               double value) {
        add(name, help, MetricType::Gauge, labels).gauge.value = value;
    }
    void flag(const std::string& name, const std::string& help, const Labels& labels, bool value) {
        gauge(name, help, labels, value ? 1 : 0);
    }
    void counter(const std::string& name, const std::string& help, const Labels& labels,
                 std::uint64_t value) {
        add(name + "_total", help, MetricType::Counter, labels).counter.value =
            static_cast<double>(value);
    }

    /// The bounds are among the service's own, so every count is exact: from 16 µs to 1 s,
    /// doubling.
    void histogram(const Labels& labels, const rtio::Histogram& given) {
        auto& histogram = add(given.name + "_seconds", "The link's " + given.name + ".",
                              MetricType::Histogram, labels)
                              .histogram;
        histogram = {given.count, seconds(given.sum)};
        auto bucket = given.buckets.begin();
        std::uint64_t count = 0;
        for (std::chrono::nanoseconds bound{1 << 14}; bound.count() <= 1 << 30; bound *= 2) {
            for (; bucket != given.buckets.end() && bucket->below <= bound; ++bucket) {
                count += bucket->count;
            }
            histogram.bucket.push_back({count, seconds(bound)});
        }
        histogram.bucket.push_back({given.count, std::numeric_limits<double>::infinity()});
    }

    std::vector<prometheus::MetricFamily> take() {
        std::vector<prometheus::MetricFamily> all;
        all.reserve(families_.size());
        for (auto& [name, family] : families_) {
            all.push_back(std::move(family));
        }
        return all;
    }

private:
    prometheus::ClientMetric& add(const std::string& name, const std::string& help, MetricType type,
                                  const Labels& labels) {
        auto& family =
            families_.try_emplace(name, prometheus::MetricFamily{"rtio_" + name, help, type})
                .first->second;
        return family.metric.emplace_back(prometheus::ClientMetric{labels});
    }

    std::map<std::string, prometheus::MetricFamily> families_;
};

void add_link(Families& out, const rtio::LinkStatus& link) {
    const Labels labels{{"link", link.name}, {"kind", link.kind}};
    out.flag("link_up", "1 if the other end is known to be answering.", labels,
             link.up.value_or(false));
    std::map<std::string, std::uint64_t> counters{link.counters.begin(), link.counters.end()};
    for (const auto& [name, count] : counters) {
        out.counter("link_" + name, "The link's counter " + name + ".", labels, count);
    }
    // Each missed window once, from whichever counters the link's protocol keeps.
    const std::uint64_t replies = counters.contains("missed_replies") ? counters["missed_replies"]
                                  : counters.contains("resends")
                                      ? counters["resends"] + counters["no_response"]
                                      : counters["overruns"] + counters["no_response"];
    const std::string help =
        "Replies that did not come in time, and acknowledgements that we sent too late.";
    out.counter("missed_windows", help, {labels[0], labels[1], {"window", "reply"}}, replies);
    if (counters.contains("missed_acks")) {
        out.counter("missed_windows", help, {labels[0], labels[1], {"window", "ack"}},
                    counters["missed_acks"]);
    }
    for (const rtio::Histogram& histogram : link.histograms) {
        out.histogram(labels, histogram);
        out.gauge(histogram.name + "_max_seconds", "The longest since the service started.", labels,
                  seconds(histogram.max));
        if (histogram.window.count() > 0) {
            out.gauge(histogram.name + "_window_seconds", "What the protocol allows.", labels,
                      seconds(histogram.window));
        }
    }
}

/// Cells, seals and a panel's devices are only counted.
void add_points(Families& out, const rtio::Status& status,
                const std::vector<rtio::Reading>& readings) {
    struct Counts {
        double alarms = 0;
        double blind = 0;
    };
    std::map<std::string, Counts> links;
    const bool has_link_named_alarms =
        std::ranges::count(status.links, "alarms", &rtio::LinkStatus::name) > 0;
    for (const rtio::Reading& reading : readings) {
        const std::size_t slash = reading.point.find('/');
        const std::string link = reading.point.substr(0, slash);
        const std::string rest = reading.point.substr(slash + 1);
        const bool good = reading.quality == rtio::Quality::good;
        if (link == "alarms" && !has_link_named_alarms) {
            continue;
        }
        if (link == "zone") {
            out.flag("zone_current", "1 if the zone's state is known.", {{"zone", rest}}, good);
            if (good) {
                out.flag("zone_alarm", "1 in alarm. Absent unless the zone is current.",
                         {{"zone", rest}}, reading.value.is_set());
            }
            continue;
        }
        if (rest.ends_with("/online")) {
            out.flag("device_online", "1 if the device is known to be answering.",
                     {{"link", link}, {"device", rest.substr(0, rest.rfind('/'))}},
                     good && reading.value.is_set());
        }
        links[link].alarms += reading.in_alarm() ? 1 : 0;
        links[link].blind += reading.means_alarm && !good ? 1 : 0;
    }
    for (const auto& [link, counts] : links) {
        out.gauge("points_in_alarm", "Points whose last known value is an alarm.", {{"link", link}},
                  counts.alarms);
        out.gauge("points_not_current", "Alarm points that are stale or unknown.", {{"link", link}},
                  counts.blind);
    }
}

void add_zones(Families& out, const std::vector<rtio::ZoneStatus>& zones) {
    const auto counts = rtio::OutOfService::among(zones);
    out.gauge("zones_bypassed", "Zones that are bypassed, or have a source that is.", {},
              static_cast<double>(counts.bypassed));
    out.gauge("zones_disarmed", "Zones that a schedule or a key has disarmed.", {},
              static_cast<double>(counts.disarmed));
    for (const rtio::ZoneStatus& zone : zones) {
        if (zone.state.empty()) {
            continue;
        }
        const Labels labels{{"zone", zone.name}, {"priority", zone.priority}};
        out.flag("zone_state", "1 for the state that the zone is in.",
                 {labels[0], labels[1], {"state", zone.state}}, true);
        out.flag("zone_trouble", "1 if a source that is not bypassed is stale or faulted.", labels,
                 zone.trouble);
        out.flag("zone_out_of_service",
                 "1 if anything in or behind the zone is bypassed or disarmed.", labels,
                 zone.out_of_service);
        out.counter("zone_alarms", "The zone's count of alarms.", labels, zone.count);
    }
}

}  // namespace

std::vector<prometheus::MetricFamily> Collector::Collect() const {
    const std::lock_guard lock{mutex_};
    Families out;
    rtio::Status status;
    try {
        status = site_.status();
        add_points(out, status, status.pid != 0 ? site_.get_all() : std::vector<rtio::Reading>{});
        if (status.alive) {
            add_zones(out, site_.zones());
            out.counter("failed_wakes", "Times that a misused futex has kept readers asleep.", {},
                        site_.failed_wakes());
        }
        problems_.clear("the service can be read again");
    } catch (const rtio::Error& error) {
        problems_.report(error.what());
        status = {};
    }
    out.flag("up", "1 if the service's real-time thread is running.", {}, status.alive);
    if (status.alive) {
        out.flag("realtime_fifo", "1 if that thread has SCHED_FIFO.", {}, status.realtime.fifo);
        out.flag("realtime_memory_locked", "1 if the service's memory is locked.", {},
                 status.realtime.memory_locked);
        out.flag("realtime_preempt_rt", "1 on a PREEMPT_RT kernel.", {},
                 status.realtime.preempt_rt);
        out.counter("events", "Entries of the event ring.", {}, status.last_seq);
        out.counter("dropped_log_lines", "Lines that the log could not take.", {},
                    status.dropped_log_lines);
    }
    for (const rtio::LinkStatus& link : status.links) {
        add_link(out, link);
    }
    return out.take();
}

}  // namespace metrics

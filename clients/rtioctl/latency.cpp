// The verb `latency`: the service's histograms, and how near each has come to its window.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <iostream>
#include <thread>
#include <utility>

#include "print.hpp"
#include "table.hpp"
#include "verbs.hpp"

namespace rtioctl {
namespace {

using rtio::Histogram;
using std::chrono::nanoseconds;

/// What has been added since `before`. Its maximum is known only to within its last bucket.
void subtract(Histogram& histogram, const Histogram& before) {
    for (Histogram::Bucket& bucket : histogram.buckets) {
        const auto old = std::ranges::find(before.buckets, bucket.below, &Histogram::Bucket::below);
        bucket.count -= old == before.buckets.end() ? 0 : old->count;
    }
    std::erase_if(histogram.buckets, [](const auto& bucket) { return bucket.count == 0; });
    histogram.count -= before.count;
    histogram.sum -= before.sum;
    histogram.max = std::min(
        histogram.max, histogram.buckets.empty() ? nanoseconds{} : histogram.buckets.back().below);
}

/// One column for each doubling from 1 µs to 1 s. The heights are logarithmic, so one stall shows.
std::string shape_of(const Histogram& histogram) {
    constexpr std::array bars{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    std::array<std::uint64_t, 21> columns{};
    for (const Histogram::Bucket& bucket : histogram.buckets) {
        const auto micros = static_cast<std::uint64_t>((bucket.below.count() - 1) / 1024);
        columns[std::min<std::size_t>(std::bit_width(micros), columns.size() - 1)] += bucket.count;
    }
    const std::uint64_t tallest = std::bit_width(std::ranges::max(columns) | 2U) - 1;
    std::string shape;
    for (const std::uint64_t count : columns) {
        shape += bars[count == 0 ? 0 : 1 + (std::bit_width(count) - 1) * 7 / tallest];
    }
    return shape;
}

void print_table(const std::vector<rtio::LinkStatus>& links) {
    Table table;
    table.add({"LINK", "WHAT", "COUNT", "p50", "p99", "p99.9", "MAX", "WINDOW", "MARGIN",
               "1us       1ms      1s"},
              Tone::quiet);
    for (const rtio::LinkStatus& link : links) {
        for (const Histogram& it : link.histograms) {
            const bool limited = it.window.count() > 0;
            if (it.count == 0) {
                table.add({link.name, it.name, "0"}, Tone::quiet);
                continue;
            }
            table.add({link.name, it.name, std::to_string(it.count), show(it.quantile(0.5)),
                       show(it.quantile(0.99)), show(it.quantile(0.999)), show(it.max),
                       limited ? show(it.window) : "-", limited ? show(it.window - it.max) : "-",
                       shape_of(it)},
                      limited && it.max > it.window ? Tone::alarm : Tone::plain);
        }
    }
    table.print();
}

void print_csv(const std::vector<rtio::LinkStatus>& links) {
    std::cout << "link,histogram,window_ns,below_ns,count\n";
    for (const rtio::LinkStatus& link : links) {
        for (const Histogram& it : link.histograms) {
            for (const Histogram::Bucket& bucket : it.buckets) {
                std::cout << fmt::format("{},{},{},{},{}\n", link.name, it.name, it.window.count(),
                                         bucket.below.count(), bucket.count);
            }
        }
    }
}

void print_json(const std::vector<rtio::LinkStatus>& links) {
    for (const rtio::LinkStatus& link : links) {
        for (const Histogram& histogram : link.histograms) {
            std::cout << to_json(link.name, histogram) << '\n';
        }
    }
}

}  // namespace

Exit latency(const Options& options, const LatencyRequest& request) {
    rtio::Client site{options.run_dir};
    rtio::Status status = site.status();
    for (const std::string& name : request.links) {
        if (status.pid != 0 &&
            std::ranges::count(status.links, name, &rtio::LinkStatus::name) == 0) {
            std::cerr << "rtioctl: there is no link " << rtio::printable(name) << '\n';
            return wrong_usage;
        }
    }
    if (request.seconds > 0 && status.alive) {
        std::this_thread::sleep_for(to_duration(request.seconds));
        const rtio::Status before = std::exchange(status, site.status());
        // After a restart, all that the new run has counted lies within the interval.
        for (std::size_t link = 0; status.run == before.run && link < status.links.size(); ++link) {
            for (std::size_t i = 0; i < status.links[link].histograms.size(); ++i) {
                subtract(status.links[link].histograms[i], before.links[link].histograms[i]);
            }
        }
    }
    std::erase_if(status.links, [&](const rtio::LinkStatus& link) {
        return !request.links.empty() && std::ranges::count(request.links, link.name) == 0;
    });
    if (status.pid != 0) {
        (request.csv ? print_csv : options.json ? print_json : print_table)(status.links);
    }
    flush_output();
    return exit_unless_alive(options, status);
}

}  // namespace rtioctl

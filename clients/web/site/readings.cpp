#include "clients/web/site/readings.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "clients/common/explained.hpp"

namespace web {
namespace {

std::string json_of(const rtio::Histogram& histogram, bool with_buckets) {
    std::vector<std::string> buckets;
    for (std::size_t i = 0; with_buckets && i < histogram.buckets.size(); ++i) {
        const auto [below, count] = histogram.buckets[i];
        buckets.push_back(fmt::format("[{},{}]", below.count(), count));
    }
    return fmt::format(R"({{"name":{},"count":{},"window_ns":{},"p50_ns":{},"p99_ns":{},)"
                       R"("max_ns":{},"buckets":[{}]}})",
                       json_text(histogram.name), histogram.count, histogram.window.count(),
                       histogram.quantile(0.5).count(), histogram.quantile(0.99).count(),
                       histogram.max.count(), fmt::join(buckets, ","));
}

std::string json_of(const rtio::LinkStatus& link, bool with_buckets) {
    std::vector<std::string> counters;
    counters.reserve(link.counters.size());
    for (const auto& [name, count] : link.counters) {
        counters.push_back(fmt::format("{}:{}", json_text(name), count));
    }
    std::vector<std::string> histograms;
    histograms.reserve(link.histograms.size());
    for (const rtio::Histogram& histogram : link.histograms) {
        histograms.push_back(json_of(histogram, with_buckets));
    }
    return fmt::format(R"({{"name":{},"kind":{},"port":{},"counters":{{{}}},"histograms":[{}]}})",
                       json_text(link.name), json_text(link.kind), json_text(link.port),
                       fmt::join(counters, ","), fmt::join(histograms, ","));
}

template <class Item, class ToJson>
Response array_of(const std::vector<Item>& items, ToJson to_json) {
    Pieces text;
    text += "[";
    for (const Item& item : items) {
        text += &item == items.data() ? "" : ",\n";
        text += to_json(item);
    }
    text += "]\n";
    return {.body = text.take()};
}

}  // namespace

Response read_points(const std::string& run_dir, const std::vector<std::string>& paths) {
    rtio::Client site{run_dir};
    const std::vector<rtio::Reading> readings = site.get_all(paths);
    if (readings.empty() && !paths.empty()) {
        throw Refusal{404, "nothing has appeared there yet"};
    }
    return array_of(readings, [&site](const rtio::Reading& reading) {
        return to_json(clients::explain(site, reading));
    });
}

Response read_health(const std::string& run_dir, const std::vector<std::string>& open) {
    return array_of(rtio::Client{run_dir}.status().links, [&open](const rtio::LinkStatus& link) {
        return json_of(link, std::ranges::count(open, link.name) > 0);
    });
}

}  // namespace web

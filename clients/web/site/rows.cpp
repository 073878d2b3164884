#include "clients/web/site/rows.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <span>
#include <sstream>

#include "base/path_parts.hpp"
#include "clients/common/cable.hpp"
#include "clients/web/http/message.hpp"

namespace web {
namespace {

using rtio::Quality;
using rtio::Reading;
using rtio::base::last_of;
using rtio::base::parent_of;

/// The point that says whether a record answers, what kind of record has it, and what false means.
struct Presence {
    std::string_view field;
    std::string_view kind;
    std::string_view absence;
};
constexpr auto presences = std::to_array<Presence>({{"up", "link", "the link is down"},
                                                    {"online", "device", "it does not answer"},
                                                    {"present", "seal", "no reader hears it"}});

const Presence* presence_in(const Reading& reading) {
    const auto* found = std::ranges::find(presences, last_of(reading.point), &Presence::field);
    return found != presences.end() && !reading.point.starts_with("zone/") ? found : nullptr;
}

/// Why this reading is no evidence that all is well; empty if it is.
std::string doubt_about(rtio::Client& site, const Reading& reading) {
    if (reading.quality != Quality::good) {
        const std::string why = site.why(reading.point);
        return why.empty() ? "it was not current a moment ago" : why;
    }
    if (const Presence* presence = presence_in(reading); presence && !reading.value.is_set()) {
        return std::string{presence->absence};
    }
    // A cut cable with one cell in alarm is good as a whole, and still hides its other cells.
    return reading.in_alarm() && reading.value.get_if<rtio::Bits>() != nullptr
               ? site.why(fmt::format("{}/1-{}", reading.point, site.describe(reading.point).bits))
               : "";
}

/// The first, among the points that could tell of an alarm or an outage.
std::string doubt_about(rtio::Client& site, std::span<const Reading> readings) {
    for (const Reading& reading : readings) {
        if (reading.means_alarm || presence_in(reading) != nullptr) {
            if (std::string why = doubt_about(site, reading); !why.empty()) {
                return why;
            }
        }
    }
    return "";
}

/// As "tamper", "relays 1,3" or "trouble: open line". Empty for what is at rest, or is no state.
std::string condition_of(const Reading& reading) {
    std::ostringstream words;
    if (reading.value.is_set() && presence_in(reading) == nullptr) {
        if (reading.value.get_if<bool>() != nullptr) {
            words << last_of(reading.point);
        } else if (reading.means_alarm) {
            words << last_of(reading.point) << ' ' << reading.value;
        } else {
            words << reading.text;
        }
    }
    return words.str();
}

void add_record(rtio::Client& site, std::span<const Reading> readings, Rows& rows) {
    const std::string_view path = parent_of(readings[0].point);
    std::string_view kind;
    std::vector<std::string> conditions;
    std::vector<std::string> cables;
    for (const Reading& reading : readings) {
        const Presence* const presence = presence_in(reading);
        kind = presence != nullptr                   ? presence->kind
               : kind.empty() && reading.means_alarm ? "detector"
                                                     : kind;
        if (const unsigned cells = clients::cells_of(site, reading)) {
            const bool is_blind = !doubt_about(site, reading).empty();
            cables.push_back(fmt::format(R"({{"name":"{}","cells":{},"set":{}{}}})",
                                         last_of(reading.point), cells,
                                         reading.value.is_null() ? "[]" : to_json(reading.value),
                                         is_blind ? R"(,"blind":true)" : ""));
        } else if (reading.value.is_set()) {
            if (const std::string condition = condition_of(reading); !condition.empty()) {
                conditions.push_back(json_text(condition));
            }
        }
    }
    if (!kind.empty()) {
        rows[fmt::format("record:{}", path)] =
            fmt::format(R"({{"kind":"{}","label":{},"why":{},"conditions":[{}],"cables":[{}]}})",
                        kind, json_text(site.label(path)), json_text(doubt_about(site, readings)),
                        fmt::join(conditions, ","), fmt::join(cables, ","));
    }
}

/// Nullopt if the path stands for several points.
std::optional<rtio::PointInfo> describe(rtio::Client& site, const std::string& path) {
    try {
        return site.describe(path);
    } catch (const rtio::Error&) {
        return std::nullopt;
    }
}

std::string members_of_place(rtio::Client& site, const std::string& path) {
    const std::optional<rtio::PointInfo> info = describe(site, path);
    if (!info) {
        std::vector<Reading> readings = site.get_all({path});
        // A panel reports only the detectors that are not normal, so its link speaks for the rest.
        if (const std::string link{rtio::base::link_of(path)}; readings.empty()) {
            readings = site.get_all({link});
            std::erase_if(readings, [&](const auto& one) { return parent_of(one.point) != link; });
        }
        return fmt::format(R"("point":{},"why":{})", json_text(path),
                           json_text(doubt_about(site, readings)));
    }
    const Reading whole = site.get(info->point);
    return fmt::format(R"("point":{},"why":{},"value":{},"text":{},"first":{},"count":{})",
                       json_text(info->point),
                       json_text(info->point == path ? doubt_about(site, whole) : site.why(path)),
                       presence_in(whole) != nullptr ? "null" : to_json(whole.value),
                       json_text(whole.text), info->first_bit, info->bits);
}

}  // namespace

void add_records(rtio::Client& site, const std::string& link, Rows& rows) {
    std::vector<Reading> readings = site.get_all({link});
    for (auto first = readings.begin(); first != readings.end();) {
        const auto end = std::find_if(first, readings.end(), [&](const Reading& reading) {
            return parent_of(reading.point) != parent_of(first->point);
        });
        add_record(site, {first, end}, rows);
        first = end;
    }
}

void add_place(rtio::Client& site, const Place& place, Rows& rows) {
    std::string members;
    try {
        members = members_of_place(site, place.path);
    } catch (const rtio::Error& error) {
        if (error.kind() != rtio::Error::Kind::no_such_point) {
            throw;
        }
        members = fmt::format(
            R"("point":{},"wrong":true,"why":{})", json_text(place.path),
            json_text(fmt::format("line {} of the plan: {}", place.line, error.what())));
    }
    const std::string label = site.label(place.path);
    rows["place:" + place.path] =
        fmt::format(R"({{{},"label":{}}})", members,
                    json_text(label.empty() ? site.label_of(place.path) : label));
}

std::string with_member(std::string object, std::string_view name, std::string_view json) {
    object.pop_back();
    return object += fmt::format(R"(,"{}":{}}})", name, json);
}

}  // namespace web

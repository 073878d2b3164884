#include "bench/pass_bench/witness.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace bench {

void Witness::on_report(const std::string& line) {
    constexpr std::string_view host_shows = "s100 shows point ";
    const std::string subject = line.substr(0, line.find(' '));
    if (line.starts_with(host_shows)) {
        host_points_.insert(std::stoul(line.substr(host_shows.size())));
    } else if (line.ends_with(" moves to alarm")) {
        relays_in_alarm_.insert(subject);
    } else if (line.ends_with(" moves to normal")) {
        relays_in_alarm_.erase(subject);
    }
}

Objection Witness::point(const std::string& path, State wanted) {
    const rtio::Reading reading = client_.get(path);
    const bool fits = wanted == State::stale ? reading.quality == rtio::Quality::stale
                                             : reading.quality == rtio::Quality::good &&
                                                   reading.value.is_set() == (wanted == State::set);
    constexpr std::array names{"clear and good", "set and good", "stale"};
    return fits ? ""
                : fmt::format("{} is {} and {}, not {}", path, to_json(reading.value),
                              name_of(reading.quality), names.at(static_cast<std::size_t>(wanted)));
}

Objection Witness::counter(std::string_view links, std::string_view name, std::uint64_t least) {
    Objection objection = fmt::format("no link's name begins with {}", links);
    for (const rtio::LinkStatus& link : client_.status().links) {
        if (!link.name.starts_with(links)) {
            continue;
        }
        const auto found = std::ranges::find_if(
            link.counters, [&](const auto& counter) { return counter.first == name; });
        const std::uint64_t value = found == link.counters.end() ? 0 : found->second;
        if (value < least) {
            return fmt::format("{} counts {} {}, not {}", link.name, value, name, least);
        }
        objection.clear();
    }
    return objection;
}

Objection Witness::relay(const std::string& path, bool in_alarm) const {
    return relays_in_alarm_.contains(path) == in_alarm
               ? ""
               : fmt::format("{} has not moved to {}", path, in_alarm ? "alarm" : "normal");
}

Objection Witness::host_point(unsigned number) const {
    return host_points_.contains(number)
               ? ""
               : fmt::format("the Starcom host has not been sent point {}", number);
}

}  // namespace bench

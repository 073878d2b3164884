#include "clients/modbus/starting_map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

#include "clients/common/program.hpp"
#include "clients/modbus/map.hpp"

namespace modbus {
namespace {

using Type = rtio::PointInfo::Type;

/// In the order of their addresses. Bit sets come last, since they alone can use them all up.
enum class Role { zone, outage, flag, number, bit_set };

Role role_of(const rtio::PointInfo& info) {
    if (info.point.starts_with("zone/")) {
        return Role::zone;
    }
    if (!info.means_alarm && (info.point.ends_with("/up") || info.point.ends_with("/online"))) {
        return Role::outage;
    }
    return info.type == Type::bits     ? Role::bit_set
           : info.type == Type::number ? Role::number
                                       : Role::flag;
}

bool belongs(const rtio::PointInfo& info, Space space) {
    const Role role = role_of(info);
    if (role == Role::zone) {
        // As registers too, for a master that knows nothing else.
        return space != coil;
    }
    if (info.type == Type::text) {
        return false;
    }
    if (role == Role::number) {
        return space == input_register && !info.telemetry;
    }
    return info.writable ? space == coil
                         : space == discrete_input && (info.means_alarm || role == Role::outage);
}

/// The keys after `point` of each entry that a point gets. No zone or outage may make a read fail,
/// which would hide its neighbours: a blind zone reads as an alarm, and a dead service as "down".
std::vector<std::string_view> entries_for(const rtio::PointInfo& info, Space space) {
    switch (role_of(info)) {
        case Role::zone:
            return {space == input_register ? "fallback = 1\n" : "fallback = true\n",
                    "quality = true\n"};
        case Role::outage:
            return {"fallback = false\n"};
        default:
            return {""};
    }
}

void print_space(const std::vector<rtio::PointInfo>& points, Space space, std::ostream& out) {
    std::uint32_t address = 0;
    std::vector<std::string_view> left_out;
    for (const rtio::PointInfo& info : points) {
        if (!belongs(info, space)) {
            continue;
        }
        const std::uint32_t count = addresses_for(space, info.bits);
        if (!left_out.empty() || address + count > address_count) {
            left_out.emplace_back(info.point);
            continue;
        }
        for (const std::string_view keys : entries_for(info, space)) {
            out << fmt::format(
                "\n[[{}]]\naddress = {}\npoint = \"{}{}\"\n{}", space_names[space], address,
                info.point, info.type == Type::bits ? fmt::format("/1-{}", info.bits) : "", keys);
            address += count;
        }
    }
    if (!left_out.empty()) {
        const std::string news = fmt::format(
            "{} points, from {} to {}, are left out, since there is no [[{}]] past 65535. Remove "
            "what the masters do not need, and add those that they do",
            left_out.size(), left_out.front(), left_out.back(), space_names[space]);
        out << "\n# " << news << ".\n";
        clients::log(news);
    }
}

}  // namespace

void print_starting_map(rtio::Client& site, std::ostream& out) {
    std::vector<rtio::PointInfo> points;
    for (const rtio::Reading& reading : site.get_all()) {
        points.push_back(describe(site, reading.point));
    }
    std::ranges::stable_sort(points, {}, role_of);
    out << "# Keep what the masters need. Each zone has two addresses: its alarm, which is also 1 "
           "while the\n"
           "# zone is blind, and whether it is good. A read that touches a point that is not good "
           "gets exception\n"
           "# 0Bh, unless its entry has a `fallback`. Seals and panel devices are here if they had "
           "appeared.\n";
    for (const Space space : {discrete_input, coil, input_register}) {
        print_space(points, space, out);
    }
}

}  // namespace modbus

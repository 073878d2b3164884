#include "clients/modbus/map.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <regex>

#include "base/toml/mistakes.hpp"
#include "base/zone_states.hpp"

namespace modbus {
namespace {

using Type = rtio::PointInfo::Type;

constexpr unsigned word_bits = 16;

/// As far as the path alone tells, so that fallbacks work before any service has run.
unsigned bits_named_by(const std::string& path) {
    static const std::regex range{R"(/(\d{1,4})-(\d{1,4})$)"};
    std::smatch ends;
    return std::regex_search(path, ends, range)
               ? std::max(std::stoi(ends[2]) - std::stoi(ends[1]), 0) + 1
               : 1;
}

Entry read_entry(Space space, const rtio::config::Section& section) {
    rtio::config::Words keys{"address", "point", "fallback", "label"};
    if (space == coil) {
        keys.emplace_back("command");
    } else {
        keys.emplace_back("quality");
    }
    section.only(keys);
    section.text("label", "");
    Entry entry{space, static_cast<std::uint32_t>(section.number("address", 0, address_count - 1)),
                section.text("point"), std::nullopt, section.place("point")};
    if (entry.path.empty()) {
        entry.place.fail("is empty; name a point, as rtioctl get shows it");
    }
    if (section.has("command")) {
        const rtio::config::Words commands{"ack", "silence"};
        entry.command = commands[section.choice("command", commands)];
        if (!entry.path.starts_with("zone/")) {
            entry.place.fail("a coil with a command needs a zone, as in zone/gate");
        }
    }
    if (section.has("fallback")) {
        entry.fallback = space == input_register ? section.number("fallback", 0, UINT16_MAX)
                         : section.flag("fallback", false) ? 1
                                                           : 0;
    }
    entry.quality = section.flag("quality", false);
    if (entry.quality && entry.fallback) {
        section.place("fallback").fail("is not for a quality, which reads 0 unless all is well");
    }
    entry.count = entry.quality ? 1 : addresses_for(space, bits_named_by(entry.path));
    return entry;
}

/// Throws rtio::Error.
std::string look_up(rtio::Client& site, Entry& entry) {
    const rtio::PointInfo info = describe(site, entry.path);
    if (entry.quality) {
        entry.info = info;
        return "";
    }
    if (info.type == Type::text) {
        return entry.path + " is text, which Modbus cannot carry";
    }
    if (info.type == Type::number && entry.space != input_register) {
        return entry.path + " is a number; put it into an [[input_register]]";
    }
    for (const rtio::CommandInfo& command :
         entry.command.empty() ? std::vector<rtio::CommandInfo>{} : site.commands(entry.path)) {
        if (command.name == entry.command && !command.allowed) {
            return fmt::format("{} does not take {}; add it to the zone's `allow`", entry.path,
                               entry.command);
        }
    }
    entry.info = info;
    entry.count = addresses_for(entry.space, info.bits);
    return "";
}

}  // namespace

std::uint32_t addresses_for(Space space, unsigned bits) {
    return space == input_register ? (bits + word_bits - 1) / word_bits : bits;
}

rtio::PointInfo describe(rtio::Client& site, const std::string& path) {
    rtio::PointInfo info = site.describe(path);
    if (info.type == Type::text && path.starts_with("alarms/") && path.ends_with("/state")) {
        info.type = Type::number;
        info.bits = word_bits;
    }
    return info;
}

std::uint16_t Entry::word(const rtio::Value& value, std::uint32_t offset) const {
    if (const auto* number = value.get_if<std::int64_t>()) {
        return static_cast<std::uint16_t>(*number >> word_bits * (count - 1 - offset));
    }
    if (const auto* state = value.get_if<std::string>()) {
        return static_cast<std::uint16_t>(rtio::base::zone_state_named(*state));
    }
    const auto* set = value.get_if<rtio::Bits>();
    if (set == nullptr) {
        return value.is_set() ? 1 : 0;
    }
    const unsigned per_address = space == input_register ? word_bits : 1;
    unsigned word = 0;
    for (unsigned bit = 0, index = offset * per_address; bit < per_address && index < info->bits;
         ++bit, ++index) {
        word |= std::ranges::binary_search(*set, info->first_bit + index) ? 1U << bit : 0;
    }
    return word;
}

std::uint16_t Entry::fallback_word(std::uint32_t offset) const {
    return info && info->type == Type::number && offset + 1 < count ? 0 : fallback.value_or(0);
}

Map Map::load(const std::string& path) {
    Map map;
    rtio::config::read_document(path, rtio::config::read_file(path),
                                [&map](const rtio::config::Section& root) { map = Map{root}; });
    if (std::ranges::all_of(map.spaces_, [](const auto& space) { return space.empty(); })) {
        throw rtio::config::ConfigError{
            path + ":1: the map is empty; rtio-modbus --print-map prints one to start from"};
    }
    return map;
}

Map::Map(const rtio::config::Section& root) {
    root.only({space_names.begin(), space_names.end()});
    for (const Space space : {discrete_input, coil, input_register}) {
        rtio::config::Unique addresses;
        for (const rtio::config::Section& section : root.tables(space_names[space])) {
            const Entry entry = read_entry(space, section);
            addresses.claim(fmt::format("address {}", entry.address), section.place("address"));
            if (section.has("address")) {
                spaces_[space][entry.address] = entry;
            }
        }
        for (const auto& [address, entry] : spaces_[space]) {
            if (const std::string problem = overlap_of(entry); !problem.empty()) {
                entry.place.fail(problem);
            }
        }
    }
}

std::vector<std::string> Map::resolve(rtio::Client& site) {
    std::vector<std::string> problems;
    for (auto& space : spaces_) {
        for (auto& [address, entry] : space) {
            const std::uint32_t count = entry.count;
            std::string problem;
            try {
                problem = look_up(site, entry);
            } catch (const rtio::Error& error) {
                problem = error.kind() == rtio::Error::Kind::no_such_point ? error.what() : throw;
            }
            if (problem = problem.empty() ? overlap_of(entry) : problem; !problem.empty()) {
                problems.push_back(entry.place.say(problem));
                entry.info.reset();
                entry.count = count;
            }
        }
    }
    resolved_ = true;
    return problems;
}

const Entry* Map::at(Space space, std::uint32_t address) const {
    const auto next = spaces_[space].upper_bound(address);
    const Entry* entry = next == spaces_[space].begin() ? nullptr : &std::prev(next)->second;
    return entry != nullptr && address < entry->address + entry->count ? entry : nullptr;
}

bool Map::may_belong_to_unknown(Space space, std::uint32_t address) const {
    const auto next = spaces_[space].upper_bound(address);
    return !resolved_ || (next != spaces_[space].begin() && !std::prev(next)->second.info);
}

std::string Map::overlap_of(const Entry& entry) const {
    const auto next = spaces_[entry.space].upper_bound(entry.address);
    const bool is_last = next == spaces_[entry.space].end();
    if (entry.address + entry.count <= (is_last ? address_count : next->first)) {
        return "";
    }
    return fmt::format(
        "it takes the addresses {} to {}, and {}", entry.address, entry.address + entry.count - 1,
        is_last ? "65535 is the last"
                : fmt::format("line {} has {}", next->second.place.line, next->first));
}

}  // namespace modbus

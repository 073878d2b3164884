#include "tests/fuzz/requests.hpp"

#include <fmt/ranges.h>

#include "shm/command.hpp"
#include "shm/paths.hpp"

namespace fuzz {
namespace {

using Words = std::vector<std::string>;

Step encode(const Words& words, Duration timeout) {
    shm::Request request{0, timeout.count(), words.at(0), words.at(1)};
    for (std::size_t at = 2; at < words.size(); at += 2) {
        request.argument_store.at(request.argument_count++) = {words[at], words.at(at + 1)};
    }
    return Step::of(Action::request, shm::encode(request));
}

/// Mostly near the least, and sometimes the most.
std::int64_t number_for(const shm::Argument& argument, Dice& dice) {
    return dice.chance(10)
               ? argument.max
               : std::min(argument.min + dice.pick(0, dice.chance(70) ? 8 : 300), argument.max);
}

std::string value_for(const shm::Argument& argument, Dice& dice) {
    static const Words seals{"IADA01052719", "IADA01052719",  "SIMA00000001",
                             "all",          "x0123456789AB", "IADA01052719,SIMA00000002"};
    static const Words others{"now", "1", "1.0", "2026-01-31T08:15:00", "0xFFFFFFFF", ""};
    switch (argument.type) {
        case shm::ArgumentType::flag:
            return dice.chance(50) ? "true" : "false";
        case shm::ArgumentType::number:
            return std::to_string(number_for(argument, dice));
        case shm::ArgumentType::hex: {
            ByteString bytes(std::min<std::int64_t>(number_for(argument, dice), 1000));
            std::ranges::generate(bytes, [&] { return dice.pick(0, UINT8_MAX); });
            return fmt::format("{:02X}", fmt::join(bytes, ""));
        }
        case shm::ArgumentType::time:
            return fmt::format("20{:02}-02-28T23:59:59Z", dice.pick(0, 99));
        case shm::ArgumentType::choice:
            return one_of(dice, argument.choices);
        case shm::ArgumentType::text:
            break;
    }
    return one_of(dice, argument.name.starts_with("seal") ? seals : others);
}

std::string record_in(const shm::Table& table, Dice& dice) {
    static const Words keys{"IADA01052719", "SIMA00000001", "1/detection/1/1/1", "1", "2"};
    return shm::join_path(table.path, table.pooled() ? one_of(dice, keys) : "");
}

Duration any_timeout(Dice& dice) {
    return dice.chance(85) ? 10s : 1ms * dice.pick(0, 2000);
}

}  // namespace

Step request_of(std::string_view words) {
    Words split{""};
    for (const char letter : words) {
        if (letter == ' ' || letter == '=') {
            split.emplace_back();
        } else {
            split.back() += letter;
        }
    }
    return encode(split, 10s);
}

Step likely_request(const shm::Table& table, const shm::CommandSpec& command, Dice& dice) {
    Words words{record_in(table, dice), command.name};
    for (const shm::Argument& argument : command.arguments) {
        if (argument.required || dice.chance(25)) {
            words.push_back(argument.name);
            words.push_back(value_for(argument, dice));
        }
    }
    return encode(words, any_timeout(dice));
}

Step likely_request(const shm::Directory& directory, Dice& dice) {
    const shm::Table& table = one_of(dice, directory.tables);
    const shm::Schema& schema = directory.schemas[one_of(dice, table.schemas)];
    if (!schema.commands.empty() && dice.chance(85)) {
        return likely_request(table, one_of(dice, schema.commands), dice);
    }
    const std::string record = record_in(table, dice);
    const std::string point = shm::join_path(record, one_of(dice, schema.fields).name);
    return encode({fmt::format("{}/{}", point, dice.pick(0, 17)), std::string{shm::set_command},
                   "value", dice.chance(50) ? "true" : "false"},
                  any_timeout(dice));
}

void repair_request(ByteString& message) {
    constexpr std::ptrdiff_t head_size = sizeof shm::Request::id + sizeof shm::Request::deadline_ns;
    message.resize(std::max(std::ssize(message), head_size + 1));
    if (message.back() != 0) {
        message.push_back(0);
    }
    if (std::count(message.begin() + head_size, message.end(), 0) % 2 != 0) {
        message.push_back(0);
    }
}

}  // namespace fuzz

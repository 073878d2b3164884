// Commands and their outcomes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace rtio {

enum class Outcome {
    done,         ///< The device confirmed it.
    sent,         ///< It is on the wire, and its protocol has no reply to it.
    rejected,     ///< It never reached the wire, and never will.
    failed,       ///< The device answered with an error.
    unconfirmed,  ///< It may have been carried out: no reply came, or the service died.
};

struct Reply {
    Outcome outcome = Outcome::rejected;
    std::string reason;
    std::string result;       ///< A JSON object, or empty.
    bool no_service = false;  ///< It was rejected because no service is running.

    bool ok() const { return outcome == Outcome::done || outcome == Outcome::sent; }
};

/// Keys and values, written as on rtioctl's command line.
using Arguments = std::vector<std::pair<std::string, std::string>>;

struct ArgumentInfo {
    std::string name;
    std::string type;  ///< flag, number, text, hex, time or choice.
    bool required = false;
    std::int64_t min = 0;  ///< Of a number's value, or of the length of text and hex in bytes.
    std::int64_t max = 0;
    std::vector<std::string> choices;
    std::string help;
};

struct CommandInfo {
    std::string target;  ///< Ends in `/*` for the records of a pool.
    std::string name;
    std::string help;
    bool allowed =
        true;  ///< False if its link's or zone's `allow` would have to list it, and does not.
    std::vector<ArgumentInfo> arguments;
};

std::string_view name_of(Outcome outcome);
std::string to_json(const Reply& reply);
std::string to_json(const CommandInfo& command);

}  // namespace rtio

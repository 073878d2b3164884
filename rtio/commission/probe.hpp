// Finds out what is on a line, with requests that change nothing.
#pragma once

#include "rtio/commission/wire.hpp"

namespace rtiod::commission {

struct ProbeOptions {
    std::string protocol;    ///< Empty for any.
    std::uint32_t baud = 0;  ///< 0 for any.
    /// Of the STAR readers to ask.
    std::vector<std::uint16_t> addresses;
    Duration listen{};  ///< For a fire panel, at each rate.
    /// Called as the work goes on, with the share of it that is done.
    std::function<void(double done, const std::string& doing)> progress = [](double, auto&) {};
};

/// Reads a list such as `1-32,0xFFFF`. Throws ConfigError.
std::vector<std::uint16_t> parse_addresses(std::string_view list);

struct Discovery {
    std::string kind;
    std::string summary;  ///< For people.
    std::string keys;     ///< What follows `name` and `port` in the link's table.
};

/// Nullopt if nothing answers. Throws if another controller is at work on the line.
std::optional<Discovery> probe(Wire& wire, const ProbeOptions& options);

}  // namespace rtiod::commission

// Finds out what is on a line, with requests that change nothing.
#pragma once

#include "rtio/core/probe/prober.hpp"

namespace rtiod::commission {

/// Reads a list such as `1-32,0xFFFF`. Throws UsageError.
std::vector<std::uint16_t> parse_addresses(std::string_view list);

/// Nullopt if nothing answers. Throws if another controller is at work on the line.
std::optional<Discovery> probe(Wire& wire, const ProbeOptions& options);

}  // namespace rtiod::commission

// HOST:PORT, as people write it in a site file or after a flag.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rtio::base {

struct Address {
    /// Reads `HOST:PORT` or `[IPV6]:PORT`. A part that `defaults` has may be left out. The last
    /// colon begins the port, so an IPv6 address needs no brackets if one follows.
    static std::optional<Address> parse(std::string_view text, const Address& defaults);

    /// False for a host that nothing can be called, such as a URL or a list.
    bool has_possible_host() const;
    /// With brackets around an IPv6 address.
    std::string text() const;
    bool operator==(const Address&) const = default;

    std::string host;
    std::uint16_t port = 0;
};

}  // namespace rtio::base

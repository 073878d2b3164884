// HOST:PORT, as people write it in a site file or after a flag.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rtio::base {

/// Turns `192.168.001.010` into `192.168.1.10`, and leaves all but padded IPv4 addresses alone.
/// People and serial servers pad in decimal, while libc takes a leading zero for octal.
std::string unpadded(const std::string& host);
/// Whether it has nothing but digits and dots, and so cannot be a name.
bool is_dotted_number(std::string_view host);

struct Address {
    /// Reads `HOST:PORT` or `[IPV6]:PORT`. A part that `defaults` has may be left out. The last
    /// colon begins the port, so an IPv6 address needs no brackets if one follows.
    static std::optional<Address> parse(std::string_view text, const Address& defaults);

    /// False for a host that nothing can be called, such as a URL, a list or 127.0.0.300,
    /// and for one that libc would read as octal.
    bool has_possible_host() const;
    /// With brackets around an IPv6 address.
    std::string text() const;
    bool operator==(const Address&) const = default;

    std::string host;
    std::uint16_t port = 0;
};

}  // namespace rtio::base

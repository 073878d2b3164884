#include "base/address.hpp"

#include <fmt/core.h>

#include <charconv>

#include "base/socket.hpp"

namespace rtio::base {

std::optional<Address> Address::parse(std::string_view text, const Address& defaults) {
    const bool only_port = text.find_first_not_of("0123456789") == std::string_view::npos;
    const std::size_t colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
    std::string_view host = only_port ? "" : text.substr(0, colon);
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    }
    Address address{host.empty() ? defaults.host : std::string{host}, defaults.port};
    if (only_port || colon != std::string_view::npos) {
        const std::string_view digits = text.substr(colon + 1);
        const auto [end, error] = std::from_chars(digits.begin(), digits.end(), address.port);
        if (error != std::errc{} || end != digits.end()) {
            return std::nullopt;
        }
    }
    return address.host.empty() || address.port == 0 ? std::nullopt : std::optional{address};
}

bool Address::has_possible_host() const {
    // The interface that a link-local address names may not be there yet.
    return host.find_first_of(" ,/[]") == std::string::npos &&
           (host.find(':') == std::string::npos || is_numeric_host(host.substr(0, host.find('%'))));
}

std::string Address::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

}  // namespace rtio::base

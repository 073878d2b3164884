#include "base/address.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "base/socket.hpp"

namespace rtio::base {
namespace {

std::vector<std::string_view> parts_of(std::string_view host) {
    std::vector<std::string_view> parts;
    for (std::size_t start = 0; start <= host.size(); start += parts.back().size() + 1) {
        parts.push_back(host.substr(start, host.find('.', start) - start));
    }
    return parts;
}

bool is_padded(std::string_view part) {
    return part.size() > 1 && part[0] == '0' && is_dotted_number(part);
}

}  // namespace

bool is_dotted_number(std::string_view host) {
    return host.find_first_not_of("0123456789.") == std::string_view::npos;
}

std::string unpadded(const std::string& host) {
    std::vector<std::string_view> parts = parts_of(host);
    // A longer part, as in 0177.0.0.1, may well be meant as octal.
    if (!is_dotted_number(host) || parts.size() != 4 ||
        std::ranges::any_of(parts, [](std::string_view part) { return part.size() > 3; })) {
        return host;
    }
    for (std::string_view& part : parts) {
        while (is_padded(part)) {
            part.remove_prefix(1);
        }
    }
    return fmt::format("{}", fmt::join(parts, "."));
}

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
    const std::string plain = unpadded(host);
    if (host.find(':') == std::string::npos && is_numeric_host(plain)) {
        return std::ranges::none_of(parts_of(plain), is_padded);
    }
    // The interface that a link-local address names may not be there yet.
    return !is_dotted_number(host) && host.find_first_of(" ,/[]") == std::string::npos &&
           (host.find(':') == std::string::npos || is_numeric_host(host.substr(0, host.find('%'))));
}

std::string Address::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

}  // namespace rtio::base

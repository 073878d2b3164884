#include "clients/web/access/origin.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <strings.h>

#include <algorithm>

#include "base/address.hpp"

namespace web {
namespace {

/// An IPv4 peer of an IPv6 socket, as it knows itself.
std::string unmapped(const std::string& address) {
    constexpr std::string_view prefix = "::ffff:";
    return address.starts_with(prefix) ? address.substr(prefix.size()) : address;
}

bool is_same(const std::string& one, std::string_view other) {
    return strcasecmp(one.c_str(), std::string{other}.c_str()) == 0;
}

/// Without its port; empty if it is malformed.
std::string name_in(std::string_view host) {
    const auto address = rtio::base::Address::parse(host, {"", 80});
    return address ? address->host : "";
}

}  // namespace

bool is_loopback(const std::string& host) {
    in_addr ipv4{};
    return inet_pton(AF_INET, unmapped(host).c_str(), &ipv4) == 1
               ? ntohl(ipv4.s_addr) >> 24U == 127
               : host == "::1" || is_same(host, "localhost");
}

void Reach::check(const Request& request) const {
    // Anyone can point a name of their own at this computer, and their page then counts as ours.
    const std::string_view host = request.header("host");
    const std::string name = name_in(host);
    if (!is_loopback(name) && (name.empty() || name != unmapped(request.local)) &&
        std::ranges::none_of(hosts,
                             [&](const auto& ours) { return is_same(name_in(ours), name); })) {
        throw Refusal{403, fmt::format("this server does not go by the name \"{:.100}\"; if it "
                                       "should, start rtio-web with --host and that name",
                                       host)};
    }
    // A proxy may have put our own address into Host.
    const std::string_view origin = request.header("origin");
    const auto is_origin = [&](std::string_view ours) {
        return is_same(fmt::format("{}://{}", is_secure() ? "https" : "http", ours), origin);
    };
    if (request.headers.contains("origin") && !is_origin(host) &&
        !(is_behind_proxy && std::ranges::any_of(hosts, is_origin))) {
        throw Refusal{403, fmt::format("a page of \"{:.100}\" may not use this server", origin)};
    }
    // A script or picture tag sends no Origin. Following a link to the page itself does no harm.
    const std::string_view site = request.header("sec-fetch-site");
    if (request.path.starts_with("/api/") && (site == "cross-site" || site == "same-site")) {
        throw Refusal{403, "a page of another site may not use this server"};
    }
}

std::string Reach::address_of(const Request& request) const {
    // The proxy adds the last entry. Any before it are the browser's own word.
    const std::string_view chain = is_behind_proxy ? request.header("x-forwarded-for") : "";
    const std::string_view last = chain.substr(chain.find_last_of(", ") + 1).substr(0, 64);
    return last.empty() ? unmapped(request.peer) : std::string{last};
}

}  // namespace web

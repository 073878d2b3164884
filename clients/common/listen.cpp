#include "clients/common/listen.hpp"

#include <fmt/core.h>

#include "base/socket.hpp"

namespace clients {
namespace {

std::string_view cure_for(int error) {
    switch (error) {
        case EACCES:
            return "; a port below 1024 needs the capability CAP_NET_BIND_SERVICE, which rtio's "
                   "units "
                   "give";
        case EADDRNOTAVAIL:
            return "; this computer does not have that address now";
        case EAFNOSUPPORT:
            return "; IPv6 is turned off on this computer";
        default:
            return "";
    }
}

}  // namespace

rtio::base::Fd listen_on(const rtio::base::Address& address) {
    try {
        return rtio::base::open_listener(rtio::base::resolve_ipv4_first(address)[0], SOMAXCONN,
                                         "cannot listen on " + address.text());
    } catch (const std::system_error& error) {
        throw std::runtime_error{fmt::format("{}{}", error.what(), cure_for(error.code().value()))};
    }
}

}  // namespace clients

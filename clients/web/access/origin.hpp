// Keeps other web sites from using the console through an operator's browser.
#pragma once

#include "clients/web/http/message.hpp"

namespace web {

struct Reach {
    /// The names under which browsers may know this server, beside loopback's and its own address.
    /// One may end in the proxy's port.
    std::vector<std::string> hosts;
    bool has_tls = false;
    bool is_behind_proxy = false;

    bool is_secure() const { return has_tls || is_behind_proxy; }
    /// Throws Refusal if the request names another host, or another site's page has made it.
    void check(const Request& request) const;
    /// The browser's IP address.
    std::string address_of(const Request& request) const;
};

/// For an IP address, and for `localhost`.
bool is_loopback(const std::string& host);

}  // namespace web

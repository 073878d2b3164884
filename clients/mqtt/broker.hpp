// The connection to the broker.
#pragma once

#include <stop_token>

#include "clients/common/program.hpp"
#include "clients/mqtt/outbox.hpp"

namespace mqtt {

struct Broker {
    clients::Address address;
    std::string site;
    int keepalive_s = 10;
    std::string user;
    std::string password;
    bool tls = false;
    std::string ca_file;  ///< Empty for the system's authorities.
    std::string certificate;
    std::string key;
};

/// Throws UsageError if the name would change a topic's meaning, or a file cannot be used.
void check(const Broker& broker);

/// Delivers the outbox, and connects again as often as it must. After a stop it ends once the
/// outbox is empty, or there is no connection.
void deliver(const std::stop_token& stop, const Broker& broker, Outbox& outbox);

}  // namespace mqtt

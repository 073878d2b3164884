// Which broker to publish to, and how.
#pragma once

#include "clients/common/program.hpp"

namespace mqtt {

struct Broker {
    clients::Address address;
    std::string site;
    std::string version = "auto";  ///< Of MQTT: or "5", or "3.1.1".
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

/// Whether anything can be published there.
bool is_plain_topic(std::string_view topic);

}  // namespace mqtt

#include "clients/mqtt/broker.hpp"

#include <fmt/core.h>
#include <mosquitto.h>

#include "base/toml/text_file.hpp"

namespace mqtt {

void check(const Broker& broker) {
    const std::string& site = broker.site;
    if (!is_plain_topic(site) || site.size() > 64 ||
        site.find_first_of("/$ ") != std::string::npos) {
        throw clients::UsageError{
            fmt::format("--site: \"{}\" would not be one plain level of a topic; use 1 to 64 bytes "
                        "without /, +, #, $ or spaces",
                        rtio::printable(site))};
    }
    for (const std::string& file : {broker.ca_file, broker.certificate, broker.key}) {
        if (!file.empty() &&
            rtio::config::read_file(file).find("-----BEGIN ") == std::string::npos) {
            throw clients::UsageError{file + ": it is not in PEM format"};
        }
    }
}

bool is_plain_topic(std::string_view topic) {
    return !topic.empty() && topic.size() < 1024 &&
           topic.find_first_of("+#") == std::string::npos &&
           mosquitto_validate_utf8(topic.data(), static_cast<int>(topic.size())) ==
               MOSQ_ERR_SUCCESS;
}

}  // namespace mqtt

// Brings the outbox to the broker. No message, and no answer of the broker's, stops those behind
// it.
#pragma once

#include <stop_token>

#include "clients/mqtt/broker.hpp"
#include "clients/mqtt/outbox.hpp"

namespace mqtt {

/// Connects again as often as it must. After a stop it ends once the outbox is empty, or there is
/// no connection.
void deliver(const std::stop_token& stop, const Broker& broker, Outbox& outbox);

}  // namespace mqtt

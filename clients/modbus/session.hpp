// One master's connection.
#pragma once

#include <functional>

#include "clients/modbus/buttons.hpp"
#include "clients/modbus/map.hpp"

namespace modbus {

struct Gateway {
    std::string run_dir;
    bool allow_writes = false;
    bool holes_read_zero = false;
    std::chrono::milliseconds write_timeout{};
    /// From any thread. There is a new one after each start of the service.
    std::function<std::shared_ptr<const Map>()> map;
    std::shared_ptr<Buttons> buttons = std::make_shared<Buttons>();
};

/// Answers until the master leaves, stalls or talks nonsense. Calls `on_request` for each request.
void serve_master(int socket, const Gateway& gateway, const std::function<void()>& on_request);

}  // namespace modbus

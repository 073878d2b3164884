// The parts of a protocol. Each is defined in the protocol's namespace, as `service_part`,
// `probe_part`, `decoder_part` and `simulator_part`, and linked only into the programs that use it.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/toml/section.hpp"

namespace decode {
class FrameDecoder;
}

namespace sim {
class Line;
class Model;
/// Tells the user what the equipment did, such as moving a relay.
using Report = std::function<void(const std::string&)>;
}  // namespace sim

namespace rtiod {

struct LinkConfig;

namespace commission {
class Prober;
struct ProbeOptions;
}  // namespace commission

struct ServicePart {
    std::unique_ptr<LinkConfig> (*read)(const rtio::config::Section& table);
};

/// Only a protocol on a serial line has one.
struct ProbePart {
    std::unique_ptr<commission::Prober> (*make)(const commission::ProbeOptions& options);
};

struct DecoderPart {
    std::unique_ptr<decode::FrameDecoder> (*make)();
    /// For a protocol with a dissector.lua: the Lua table that it is given.
    std::string (*dissector_tables)() = nullptr;
};

struct SimulatorPart {
    std::unique_ptr<sim::Model> (*make)(const LinkConfig& config, sim::Line& line,
                                        const sim::Report& report);
    std::string_view (*help)();
};

template <class Part>
struct Registered {
    std::string_view kind;  ///< The name of its folder, its namespace and its table in a site file.
    const Part* part;
};

/// The protocols that have this part. Each program links its own list: see rtio/protocols.cpp.
template <class Part>
std::span<const Registered<Part>> registered();

template <class Part>
std::vector<std::string> kinds_with() {
    std::vector<std::string> kinds;
    for (const Registered<Part>& protocol : registered<Part>()) {
        kinds.emplace_back(protocol.kind);
    }
    return kinds;
}

}  // namespace rtiod

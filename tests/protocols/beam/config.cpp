#include "tests/protocols/beam/config.hpp"

#include "tests/protocols/beam/machine.hpp"
#include "tests/protocols/beam/schema.hpp"

namespace rtiod::beam {
namespace {

std::unique_ptr<LinkConfig> read_config(const Section& section) {
    auto config = std::make_unique<Config>();
    read_serial_link(section, {"baud", "silence_s", "max_barriers"}, *config);
    read_baud(section, baud_rates, *config);
    config->silence = section.seconds("silence_s", 1, 10, 3) + config->extra_delay;
    config->max_barriers = section.number("max_barriers", 1, 256, 32);
    return config;
}

}  // namespace

void Config::describe(DirectoryBuilder& builder) const {
    builder.add_reasons(std::array{why_silent});
    builder.add_record(name, controller_schema(), label);
}

std::optional<MemberSpec> Config::members() const {
    return barrier_members(name, max_barriers);
}

std::unique_ptr<Machine> Config::make_machine(const Host& host, Time now) const {
    return std::make_unique<Receiver>(*this, host, now);
}

extern const ServicePart service_part{read_config};

}  // namespace rtiod::beam

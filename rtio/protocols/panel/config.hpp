// A [[panel]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::optional<MemberSpec> members() const override;
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    Dialects dialects;
    std::uint8_t equipment = 0;
    Duration silence{};
    Duration ack_timeout{};
    Duration sync_time_every{};  ///< 0: only on command.
    std::uint32_t max_devices = 0;
};

std::unique_ptr<LinkConfig> read_config(const Section& section);

}  // namespace rtiod::panel

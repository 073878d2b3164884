// A [[beam]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"

namespace rtiod::beam {

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::optional<MemberSpec> members() const override;
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    Duration silence{};  ///< The link is down after this long without a whole round.
    std::uint32_t max_barriers = 0;
};

}  // namespace rtiod::beam

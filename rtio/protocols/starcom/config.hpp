// A [[starcom]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"

namespace rtiod::starcom {

/// The status values that a point is sent with.
struct Values {
    std::uint8_t alarm = 1;
    std::uint8_t normal = 0;
    std::optional<std::uint8_t> stale;     ///< Default: as alarm.
    std::optional<std::uint8_t> bypassed;  ///< Default: as normal.
};

struct PointConfig {
    std::uint16_t number = 0;
    Place number_place;
    Located source;
    Values values;
};

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::optional<MemberSpec> members() const override;
    std::vector<std::string> outputs() const override;
    std::map<std::string, std::string> identities() const override;
    /// Turns each entry for several bits into one for each.
    void connect(const SourceCheck& check) override;
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    Values values;
    std::vector<std::int64_t> value_codes;
    std::uint32_t max_inputs = 0;
    std::vector<PointConfig> points;
};

std::unique_ptr<LinkConfig> read_config(const Section& section);

}  // namespace rtiod::starcom

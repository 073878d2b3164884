// A [[star]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"
#include "rtio/protocols/star/radio.hpp"

namespace rtiod::star {

constexpr std::size_t max_readers = max_witnesses;
constexpr Duration status_period = 1s;

struct ReaderConfig {
    std::string name;
    std::string label;
    std::uint16_t address = 0;
    Duration verify_every{};            ///< 0: only on command.
    Bounded<std::uint8_t, 2> channels;  ///< It verifies on each in turn. Commands use the first.
    std::string area;                   ///< Empty if it shares the air with no other.
    std::uint32_t adi = 0;
    Window window;
    std::size_t expected_seals = 0;
    std::optional<std::uint8_t> alerts;  ///< The bits for its MODE.
};

struct SealConfig {
    SealId id = 0;
    std::string label;
};

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::optional<MemberSpec> members() const override;
    std::map<std::string, std::string> identities() const override;
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    bool allows(std::string_view command) const;

    Dialects dialects;
    std::optional<HeaderOrder> header_order;
    unsigned offline_after = 0;
    unsigned missing_after = 0;
    std::uint32_t max_seals = 0;
    std::map<std::string, std::uint8_t, std::less<>> opcodes;
    std::vector<ReaderConfig> readers;
    std::vector<SealConfig> seals;
};

std::unique_ptr<LinkConfig> read_config(const Section& section);

/// Why Verify cannot use this mask; empty if it can.
std::string_view mask_problem(std::uint16_t mask);

}  // namespace rtiod::star

// One electronic seal.
#pragma once

#include "rtio/core/sim/line.hpp"
#include "rtio/protocols/star/radio.hpp"

namespace sim {

class StarSeal {
public:
    /// The record with which it answers, or nothing.
    using Answer = ByteString;

    explicit StarSeal(rtiod::star::SealId id) : id_{id} {}

    bool is_tampered() const { return (status() & rtiod::star::seal_tampered) != 0; }
    /// Sets or clears bits of its short status, and notes the event.
    void happen(std::uint8_t event, std::uint8_t set, std::uint8_t clear = 0);

    Answer verify(std::uint8_t opcode, std::uint16_t mask) const;
    Answer alert() const;
    /// `arguments` are those after the seal's ID.
    Answer obey(const rtiod::star::RadioCommand& command, std::uint8_t opcode, Bytes arguments);

    std::uint32_t in_range_of = 0;  ///< One bit a reader.
    std::uint8_t channel = 0;       ///< The only one that reaches it; 0 for both.
    bool asleep = false;
    bool bursts = true;
    bool broken = false;  ///< It answers every command with a failure.
    bool garbled = false;

private:
    std::uint8_t status() const { return values_[rtiod::star::long_status] >> 24U; }
    std::uint32_t value(std::size_t index) const;
    Answer record(std::uint8_t type, Bytes data) const;
    Answer events(std::size_t first, std::size_t count) const;
    void obey_list(std::string_view name);

    rtiod::star::SealId id_;
    std::array<std::uint32_t, rtiod::star::seal_parameters.size()> values_{
        0, 0x33099301, 0, 2000, 0x0214, 0, 120, 0x000203, 0x1234};
    std::vector<std::uint8_t> events_;
    ByteString data_ = ByteString(2048);
};

}  // namespace sim

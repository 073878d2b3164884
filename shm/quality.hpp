// How far a point can be trusted.
#pragma once

#include <cstdint>

namespace rtio::shm {

enum class Quality : std::uint8_t {
    unknown,  ///< Never read, and the first verdict on its device is still out.
    good,
    stale,
    silent,  ///< Never read, and its device has failed to answer. Clients show it as unknown.
};

constexpr bool has_value(Quality quality) {
    return quality == Quality::good || quality == Quality::stale;
}

/// What a point becomes when its device stops answering.
constexpr Quality lapsed(Quality quality) {
    return has_value(quality) ? Quality::stale : Quality::silent;
}

/// Lets one store turn all the children of a record stale, however many there are.
struct Gate {
    std::uint32_t word = 0;

    static constexpr Gate of(std::uint32_t outages, bool restored) {
        return {outages << 1U | (restored ? 1U : 0U)};
    }
    /// How often the parent has stopped answering.
    constexpr std::uint32_t outages() const { return word >> 1U; }
    /// On a parent: it has caught up since. On a child: that alone makes the child current again.
    constexpr bool restored() const { return (word & 1U) != 0; }
    bool operator==(const Gate&) const = default;
};

constexpr std::uint32_t no_record = UINT32_MAX;

/// The quality of each point of one record.
struct Standing {
    std::uint64_t qualities = 0;  ///< Two bits a field.
    std::uint32_t parent = no_record;
    Gate gate;  ///< The parent's outage count when this record was last written.

    constexpr Quality stored(unsigned field) const {
        return static_cast<Quality>(qualities >> (2 * field) & 3U);
    }
    constexpr void store(unsigned field, Quality quality) {
        qualities &= ~(std::uint64_t{3} << (2 * field));
        qualities |= std::uint64_t{static_cast<std::uint8_t>(quality)} << (2 * field);
    }
    /// Whether the parent has had an outage that this record has not recovered from.
    constexpr bool cut_off(Gate of_parent) const {
        return parent != no_record && gate.outages() != of_parent.outages() &&
               !(gate.restored() && of_parent.restored());
    }
    constexpr Quality quality(unsigned field, Gate of_parent) const {
        return cut_off(of_parent) ? lapsed(stored(field)) : stored(field);
    }
    bool operator==(const Standing&) const = default;
};
static_assert(sizeof(Standing) == 16);

}  // namespace rtio::shm

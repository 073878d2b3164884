// The 16-bit CRCs that a vendor's document may mean, by their names in the public CRC catalogue.
#pragma once

#include <initializer_list>
#include <string_view>

#include "rtio/core/bytes.hpp"

namespace rtiod {

struct Crc {
    std::string_view name;
    std::uint16_t polynomial;
    std::uint16_t initial;
    std::uint16_t final_xor;
    bool reflected;

    /// Of the parts, joined.
    std::uint16_t of(std::initializer_list<Bytes> parts) const;
};

inline constexpr Crc crc_xmodem{"xmodem", 0x1021, 0x0000, 0x0000, false};
inline constexpr Crc crc_ibm_3740{"ibm-3740", 0x1021, 0xFFFF, 0x0000, false};
inline constexpr Crc crc_spi_fujitsu{"spi-fujitsu", 0x1021, 0x1D0F, 0x0000, false};
inline constexpr Crc crc_kermit{"kermit", 0x1021, 0x0000, 0x0000, true};
inline constexpr Crc crc_mcrf4xx{"mcrf4xx", 0x1021, 0xFFFF, 0x0000, true};
inline constexpr Crc crc_ibm_sdlc{"ibm-sdlc", 0x1021, 0xFFFF, 0xFFFF, true};
inline constexpr Crc crc_modbus{"modbus", 0x8005, 0xFFFF, 0x0000, true};
inline constexpr Crc crc_arc{"arc", 0x8005, 0x0000, 0x0000, true};

template <std::size_t N>
constexpr std::array<std::string_view, N> names_of(const std::array<Crc, N>& crcs) {
    std::array<std::string_view, N> names;
    std::ranges::transform(crcs, names.begin(), &Crc::name);
    return names;
}

}  // namespace rtiod

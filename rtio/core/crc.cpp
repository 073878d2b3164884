#include "rtio/core/crc.hpp"

#include <boost/crc.hpp>

namespace rtiod {
namespace {

template <std::uint16_t Polynomial, bool Reflected>
std::uint16_t remainder_of(std::uint16_t initial, std::initializer_list<Bytes> parts) {
    boost::crc_optimal<16, Polynomial, 0, 0, Reflected, Reflected> crc{initial};
    for (const Bytes part : parts) {
        crc.process_bytes(part.data(), part.size());
    }
    return crc.checksum();
}

/// Boost builds each table on its first use, behind a lock that the real-time thread must not take.
[[maybe_unused]] const unsigned tables_built = crc_xmodem.of({shm::as_bytes("x")}) +
                                               crc_kermit.of({shm::as_bytes("x")}) +
                                               crc_modbus.of({shm::as_bytes("x")});

}  // namespace

std::uint16_t Crc::of(std::initializer_list<Bytes> parts) const {
    if (polynomial == 0x1021) {
        return final_xor ^ (reflected ? remainder_of<0x1021, true>(initial, parts)
                                      : remainder_of<0x1021, false>(initial, parts));
    }
    if (polynomial == 0x8005 && reflected) {
        return final_xor ^ remainder_of<0x8005, true>(initial, parts);
    }
    boost::crc_basic<16> crc{polynomial, initial, final_xor, reflected, reflected};
    for (const Bytes part : parts) {
        crc.process_bytes(part.data(), part.size());
    }
    return crc.checksum();
}

}  // namespace rtiod

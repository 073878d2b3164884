#include "rtio/core/crc.hpp"

#include <boost/crc.hpp>

namespace rtiod {

std::uint16_t Crc::of(std::initializer_list<Bytes> parts) const {
    // Not crc_optimal: it builds its table on first use, behind a lock.
    boost::crc_basic<16> crc{polynomial, initial, final_xor, reflected, reflected};
    for (const Bytes part : parts) {
        crc.process_bytes(part.data(), part.size());
    }
    return crc.checksum();
}

}  // namespace rtiod

// The fuzz target for rtio/io/telnet/.
#pragma once

#include "rtio/core/bytes.hpp"

namespace test {

/// The first byte chooses the mode and the size of the reads, and the rest comes from the server.
/// Throws if a property does not hold.
void fuzz_telnet(rtiod::Bytes input);

}  // namespace test

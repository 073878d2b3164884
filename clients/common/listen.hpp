// The socket of a client that is a server itself.
#pragma once

#include "base/address.hpp"
#include "base/posix.hpp"

namespace clients {

/// A failure names its cause. None is a UsageError, after which the units would not start the
/// program again: at boot, a name or an address may just not be there yet.
rtio::base::Fd listen_on(const rtio::base::Address& address);

}  // namespace clients

// The raw bytes of a link, as the service sends and receives them.
#pragma once

#include <memory>

#include "rtio/value.hpp"

namespace rtio {

struct Traffic {
    enum class Kind {
        received,
        sent,
        opened,  ///< The port has been opened.
        closed,  ///< The port has closed, or another run of the service begins.
        lost,    ///< The tap fell behind by `lost` reads and writes, of any link.
    };

    Kind kind = Kind::received;
    /// When the service read the bytes, or the kernel took them. It does not follow a step of the
    /// wall clock, so that differences stay true.
    Timestamp time;
    std::uint32_t baud = 0;           ///< 0 for a link without a serial line.
    std::vector<std::uint8_t> bytes;  ///< Cut anywhere, without regard to frames.
    std::uint64_t lost = 0;
};

/// It outlives restarts of the service, which does not know of it.
class Tap {
public:
    Tap(Tap&& other) noexcept;
    Tap& operator=(Tap&& other) noexcept;
    ~Tap();

    /// Nothing wakes a tap: call this until it returns nothing, every few tens of milliseconds.
    std::optional<Traffic> poll();

private:
    friend class Client;
    Tap(std::string run_dir, std::string link, bool history);

    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace rtio

// Reads what an IPP master sent, by fixed offsets and without the codec under test.
#pragma once

#include "tests/support/world.hpp"

namespace test {

struct IppRequest {
    Time time;
    int address;
    int function;
    int relays;  ///< What a relay poll carries.

    bool is_poll() const { return function >= 0x100; }
};

/// Those to one address, or all of them.
inline std::vector<IppRequest> ipp_requests(const World& world, std::optional<int> address = {}) {
    std::vector<IppRequest> requests;
    for (const auto& [link, time, bytes, since_heard] : world.sent) {
        if (link == 0 && address.value_or(bytes[5]) == bytes[5]) {
            const int relays = bytes.size() == 15 ? bytes[11] << 8 | bytes[12] : bytes[11];
            requests.push_back({time, bytes[5], bytes[9] << 8 | bytes[10], relays});
        }
    }
    return requests;
}

/// Runs until the next request to `address` has just been sent.
inline bool await_request(World& world, int address) {
    const std::size_t before = world.sent.size();
    return world.run_until([&] {
        return world.sent.size() > before && world.sent.back().link == 0 &&
               world.sent.back().bytes[5] == address;
    });
}

/// Empty if any two requests are 125 ms apart, and any two polls of a slave 1 s.
inline std::string broken_floor(const World& world) {
    Time last = rtiod::long_ago;
    std::map<int, Time> last_poll;
    for (const IppRequest& request : ipp_requests(world)) {
        if (request.time - std::exchange(last, request.time) < 125ms) {
            return "two requests within 125 ms";
        }
        if (request.is_poll() &&
            request.time - std::exchange(last_poll[request.address], last) < 1s) {
            return "two polls of one slave within 1 s";
        }
    }
    return "";
}

inline Duration longest_gap_between_polls(const World& world, int address) {
    Duration longest{};
    std::optional<Time> last;
    for (const IppRequest& request : ipp_requests(world, address)) {
        if (request.is_poll()) {
            longest = std::max(longest, request.time - last.value_or(request.time));
            last = request.time;
        }
    }
    return last ? std::max(longest, world.now() - *last) : Duration::max();
}

}  // namespace test

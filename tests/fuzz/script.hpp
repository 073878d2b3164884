// A fuzzer's input, read as a list of steps, so that a mutator can tell where each frame is.
#pragma once

#include <string>
#include <vector>

#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"

namespace fuzz {

using namespace std::chrono_literals;
namespace shm = rtio::shm;
using rtiod::Bytes;
using rtiod::Duration;
using ByteString = std::vector<std::uint8_t>;

/// A target skips those that mean nothing to it. Numbers have their lowest byte first.
enum class Action : std::uint8_t {
    wait,        ///< Milliseconds.
    receive,     ///< Bytes that come from the line at once.
    answer,      ///< A frame that comes in place of the simulator's next.
    patch,       ///< Pairs of place and value, written into the simulator's next frame.
    request,     ///< A client's message, whose deadline counts from now.
    order,       ///< An instruction to the simulator.
    stall,       ///< Milliseconds.
    restart,     ///< An odd number stops the service first, and an even one kills it.
    conditions,  ///< The bits of LightSite::Condition.
    watch,       ///< A path that a client follows and reads.
    send,        ///< Bytes that the service wrote, in a capture.
    packet,      ///< Any packet of a capture, with its head.
    file,        ///< A whole file for the decoder.
    damage,      ///< A place in the image, in 3 bytes, and what is written there.
    cut,         ///< How many bytes the image lacks.
    count
};

struct Step {
    static constexpr std::size_t max_size = 2200;

    static Step of(Action action, Bytes bytes) { return {action, {bytes.begin(), bytes.end()}}; }
    static Step of(Action action, std::string_view text) { return of(action, shm::as_bytes(text)); }
    /// In as few bytes as it takes, so that a mutation seldom makes it vast.
    static Step of(Action action, std::uint64_t number);

    /// What its first `size` bytes say.
    std::uint64_t number(std::size_t size) const;
    std::string_view text() const { return shm::as_text(bytes); }

    Action action{};
    ByteString bytes;
};

struct Script {
    static constexpr std::size_t max_steps = 48;
    static constexpr std::size_t max_size = 4096;

    /// Any bytes are some script: the variant, then each step's action, size and bytes.
    static Script decode(Bytes input);
    /// Leaves out the steps that do not fit.
    ByteString encode(std::size_t limit = max_size) const;
    /// For people: a line for each step.
    std::string text() const;

    std::uint8_t variant = 0;  ///< Chooses among the target's sites or modes.
    std::vector<Step> steps;
};

}  // namespace fuzz

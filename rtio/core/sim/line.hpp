// The wire between rtiod and the simulated devices: its pace and its faults.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <random>

#include "rtio/core/bytes.hpp"
#include "rtio/core/sim/instruction.hpp"

namespace sim {

using rtiod::Bytes;
using ByteString = std::vector<std::uint8_t>;

/// What the equipment of all lines shares: for each area, its last transmission.
struct Air {
    struct Transmission {
        Time end = rtiod::long_ago;
        std::shared_ptr<bool> jammed;
    };

    /// Returns a flag that is set, now or later, if another transmission overlaps this one.
    std::shared_ptr<const bool> transmit(const std::string& area, Time start, Time end);

    std::map<std::string, Transmission> last;
};

class Line {
public:
    /// With a `baud` of 0 bytes take no time, as on a network.
    Line(std::uint32_t baud, std::uint32_t seed) : baud_{baud}, random_{seed} {}

    /// Bytes from rtiod. Returns when their last bit reaches the devices; never if the line is cut.
    Time carry_in(Time now, Bytes bytes);
    /// A device's frame, which starts at `start` or as soon after as the line is free. Returns when
    /// its last bit leaves.
    Time carry_out(Time start, Bytes frame);

    /// When the next bytes reach rtiod.
    Time deadline() const { return chunks_.empty() ? never : chunks_.front().first; }
    ByteString take(Time now);
    /// When the last frame of either side has ended.
    Time free_at() const { return std::max(in_free_, out_free_); }
    /// Whether a device is in the middle of a frame, and has been for long enough to be noticed.
    bool busy(Time now) const { return now >= busy_from_ && now < out_free_; }

    /// False if the instruction is no line fault.
    bool obey(Time now, const Instruction& instruction);
    static std::string_view help();

    std::uint32_t baud() const { return baud_; }
    void set_devices_baud(std::uint32_t baud) { devices_baud_ = baud; }
    void set_baud(std::uint32_t baud) { baud_ = baud; }
    /// A network link has a port for each of its two hosts; any other has just the first.
    bool plugged(std::size_t port = 0) const { return plugged_.at(port); }
    void plug(std::size_t port, bool plugged) { plugged_.at(port) = plugged; }
    bool is_cut() const { return cut_in_ || cut_out_; }
    Air& air() { return *air_; }
    void share_air_with(const Line& other) { air_ = other.air_; }
    std::mt19937& random() { return random_; }

private:
    /// Strikes a number of frames, or each with some chance.
    struct Fault {
        std::int64_t count = 0;
        std::int64_t percent = 0;
    };

    static Fault read_fault(const Instruction& instruction, std::size_t index);
    bool is_mistuned() const { return devices_baud_ != 0 && devices_baud_ != baud_; }
    bool strikes(Fault& fault);
    Duration time_of(std::size_t bytes) const;
    Time queue(Time start, Bytes bytes);

    std::uint32_t baud_;
    std::uint32_t devices_baud_ = 0;  ///< 0 while they follow the port's.
    std::mt19937 random_;
    std::shared_ptr<Air> air_ = std::make_shared<Air>();
    std::deque<std::pair<Time, ByteString>> chunks_;
    Time in_free_ = rtiod::long_ago;
    Time out_free_ = rtiod::long_ago;
    Time busy_from_ = never;

    Fault drop_;
    Fault deafen_;
    Fault corrupt_;
    Fault truncate_;
    Fault repeat_;
    Fault delay_;
    Duration delay_by_{};
    bool echo_ = false;
    bool floating_ = false;
    bool cut_in_ = false;  ///< Towards the devices.
    bool cut_out_ = false;
    std::array<bool, 2> plugged_{true, true};
};

}  // namespace sim

// The far end of a line, as plain as it can be, so that it adds little to what is measured.
#pragma once

#include "bench/common/host.hpp"
#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/star/codec.hpp"

namespace bench {

namespace ipp = rtiod::ipp;
namespace star = rtiod::star;

constexpr Duration ipp_slot = 125ms;
using IppFrame = rtiod::Buffer<ipp::max_frame_size>;

/// A device at this address is a rom16. All others are PM IIs.
constexpr unsigned relay_address = 100;

/// The tables of a site file for a bus with the PM IIs pm1 to pmN.
std::string ipp_link(const std::string& name, const std::string& port, unsigned sensors);

/// The first 216 are of cable A, and the rest of cable B.
constexpr unsigned cells_of_sensor = 432;

struct SensorState {
    unsigned cells = 0;  ///< In alarm, from the first on.
    bool tampered = false;
};

/// A relay module's relays follow at once.
IppFrame reply_to(const ipp::Frame& request, SensorState sensor);

/// A STAR reader that has full packets of alerts whenever it is asked.
class StarReader {
public:
    static constexpr std::uint32_t baud = 38400;
    static constexpr unsigned packets = 64;
    using Frame = rtiod::Buffer<star::Framing::max_size>;

    static std::string link(const std::string& port);
    static Frame packet(unsigned number);

    explicit StarReader(const rtio::base::Fd& line) : line_{line} {}

    /// Answers the set-up and status requests, until the alerts are asked for. False if that does
    /// not happen in time.
    bool await_burst_request(Duration limit);
    /// When it had come; nullopt if something else has, or nothing.
    std::optional<Time> await_ack();

private:
    std::optional<star::Frame> next_frame(Time limit);

    const rtio::base::Fd& line_;
    star::Decoder decoder_{{{star::Dialect{}}}};
    std::array<std::uint8_t, 256> buffer_{};
    shm::Bytes input_;
    Time read_at_;
};

/// Waits for bytes until `limit`. Empty if none came.
shm::Bytes read_by(const rtio::base::Fd& line, std::span<std::uint8_t> buffer, Time limit);

}  // namespace bench

// A fire panel.
#pragma once

#include <map>

#include "rtio/core/sim/model.hpp"
#include "rtio/protocols/panel/config.hpp"

namespace sim {

class FirePanel final : public Model {
public:
    FirePanel(const rtiod::panel::Config& config, Line& line, Report report);

    void on_bytes(Time now, Bytes bytes) override;
    Time deadline() const override { return answering_ ? next_ : never; }
    void on_timer(Time now) override;
    bool obey(Time now, const Instruction& instruction) override;
    static std::string_view help();

private:
    void take_command(Time now, const rtiod::panel::Frame& frame);
    void tell(Time now, const rtiod::panel::Body& body);
    void tell(Time now, std::uint8_t subtype, const rtiod::panel::Address& address,
              std::uint16_t code);
    Time send(Time now, rtiod::panel::FrameType type, std::uint16_t serial,
              const rtiod::panel::Body& body);

    const rtiod::panel::Config& config_;
    Line& line_;
    Report report_;
    rtiod::panel::Dialect dialect_;
    rtiod::panel::Decoder decoder_;
    bool long_s_frames_ = false;
    bool answering_ = true;
    rtiod::WallTime clock_at_zero_ = rtiod::CivilTime{}.as_utc();

    std::map<rtiod::panel::Address, std::uint16_t> statuses_;
    std::deque<rtiod::panel::Body> outbox_;
    std::uint32_t devices_made_ = 0;
    std::uint16_t serial_ = 1;
    unsigned sends_ = 0;  ///< Of the frame at the front of the outbox.
    std::optional<rtiod::panel::Frame> last_command_;
    Time next_ = rtiod::long_ago;
};

}  // namespace sim

// A fire panel. It opens every exchange, with a poll or with what it has to tell.
#pragma once

#include <map>
#include <set>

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
    Gauge gauge(std::string_view path) override;
    static std::string_view help();

private:
    using Address = rtiod::panel::Address;
    /// The statuses that stand, the latest last. None is Normal.
    using Statuses = std::vector<std::uint16_t>;
    enum class Numbering { shared, own, none };

    void take_frame(Time now, const rtiod::panel::Frame& frame);
    void take_command(Time now, const rtiod::panel::Frame& frame);
    rtiod::panel::Frame next_information();
    void end_exchange(Time now);
    void tell(Time now, const rtiod::panel::Body& body);
    void tell(Time now, std::uint8_t subtype, const Address& address, std::uint16_t code);
    void tell_all_of(Time now, const Address& address);
    void start_up(Time now);
    Time send(Time now, rtiod::panel::Frame frame);
    bool obey_for_device(Time now, const Instruction& instruction);
    bool obey_for_habit(const Instruction& instruction);

    const rtiod::panel::Config& config_;
    Line& line_;
    Report report_;
    rtiod::panel::Decoder decoder_;
    bool answering_ = true;
    bool has_untold_ = false;
    rtiod::WallTime clock_at_zero_ = rtiod::CivilTime{}.as_utc();

    // Its habits, which the document leaves open.
    rtiod::panel::Dialect dialect_;
    bool long_s_frames_ = false;
    Numbering numbering_ = Numbering::shared;
    Duration poll_period_ = 1s;
    std::size_t units_per_frame_ = 1;
    bool takes_turns_strictly_ = false;
    std::set<std::uint8_t> stations_;  ///< Empty: it answers for any.

    std::map<Address, Statuses> statuses_;
    std::map<Address, Statuses> removed_;
    std::uint32_t devices_made_ = 0;

    std::deque<rtiod::panel::Body> outbox_;
    std::uint16_t serial_ = 1;
    std::uint16_t poll_serial_ = 1;
    unsigned sends_ = 0;     ///< Of the frame at the front of the outbox.
    std::size_t units_ = 0;  ///< In that frame.
    /// An answer to its last frame begins between these.
    std::pair<Time, Time> turn_{never, never};
    std::optional<std::uint16_t> last_command_;
    Time next_ = rtiod::long_ago;
};

}  // namespace sim

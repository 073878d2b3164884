// The centre station of one fire panel. The panel opens every exchange, and a command of ours goes
// in the place of an acknowledgement.
#pragma once

#include "rtio/protocols/panel/commands.hpp"
#include "rtio/protocols/panel/inquiry.hpp"

namespace rtiod::panel {

/// machine.cpp takes the panel's frames, turns.cpp sends ours, and hand_over.cpp takes it and its
/// parts across a reload.
class Centre final : public Machine {
public:
    Centre(const Config& config, const Host& host, Time now);

    void on_open(Time now) override;
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_sent(Time now) override;
    void on_timer(Time now) override;
    Time deadline() const override;
    void on_stall(Time now, Duration length) override;
    void on_command(Time now, const Command& given) override;
    bool is_at_rest() const override { return unsent_size_ == 0; }
    void carry(Archive& archive, Time now) override;
    void on_stop(Time now) override;
    bool stopped() const override { return !job_ || !job_->from_client; }
    void on_end(Time now) override;

private:
    // The panel's frames.
    void take_frame(Time now, const Frame& frame);
    void take_given_dialect();
    void learn_dialect(const Frame& frame);
    bool bit_is_open() const;
    void decide_long_polls(Time now, const Frame& frame);
    void take_sign(Time now, Losses::Sign sign);
    void take_unit(Time now, Bytes body);
    void take_ack(Time now, const Frame& frame);
    void go_down(Time now, Why why);

    // Ours.
    void answer(Time now, const Frame& frame);
    Time next_job_since() const;
    void take_next_job(Time now);
    void send_job(Time now, bool in_turn);
    void send(FrameType type, std::uint16_t serial, const Body& body);
    Time ack_overdue_at() const;
    Time unprompted_at() const;
    Time give_up_at() const;
    void give_up_job(Time now);
    void end_job(Outcome outcome, std::string_view reason = {});

    const Config& config_;
    Host host_;
    Pool& stations_;
    Decoder decoder_;
    Dialect dialect_;
    unsigned agreeing_frames_ = 0;
    Body s_frame_padding_;
    bool equipment_differs_ = false;
    /// What long polls have held while the control bit was open. They may prove to be information.
    Bounded<Body, 32> undecided_;
    Why undecided_is_old_;  ///< Not empty if the link has been blind since the first of them.

    std::optional<bool> up_;
    Time silent_at_;
    Time last_bytes_ = long_ago;
    Time old_until_ = long_ago;  ///< What comes by then may have waited through a stall.
    bool stalled_long_ = false;
    std::optional<Frame> last_information_;
    Losses losses_;
    Inquiry inquiry_;
    bool inquiry_went_last_ = false;
    Time sync_due_ = never;

    Bounded<Job, 16> jobs_;
    Bounded<Job, 64> confirmations_;
    std::optional<Job> job_;  ///< The one that has been sent, and awaits its ACK.
    std::optional<std::uint16_t> next_serial_;
    std::size_t unsent_size_ = 0;
    bool job_unsent_ = false;
    Time job_sent_ = never;
};

}  // namespace rtiod::panel

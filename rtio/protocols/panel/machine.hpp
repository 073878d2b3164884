// The centre station of one fire panel.
#pragma once

#include "rtio/protocols/panel/commands.hpp"
#include "rtio/protocols/panel/config.hpp"

namespace rtiod::panel {

class Centre final : public Machine {
public:
    Centre(const Config& config, const Host& host, Time now);

    void on_open(Time now) override;
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_sent(Time now) override;
    void on_timer(Time now) override;
    Time deadline() const override;
    void on_command(Time now, const Command& given) override;
    void on_stop(Time now) override;
    bool stopped() const override { return !job_ || !job_->from_client; }
    void on_end(Time now) override;

private:
    enum class Report { none, asked, running };

    void take_frame(Time now, const Frame& frame);
    void learn_dialect(const Frame& frame);
    bool bit_is_open() const;
    void note_gap(Time now);
    void take_information(Time now, const Frame& frame);
    void take_ack(Time now, const Frame& frame);
    void check_serial(Time now, const Frame& frame);
    void begin_report(Time now);
    void complete_report(Time now);
    void go_down(Time now);

    void send(FrameType type, std::uint16_t serial, const Body& body);
    void send_next(Time now);
    void send_job();
    Time resend_at() const;
    void end_job(Outcome outcome, std::string_view reason = {});

    const Config& config_;
    Host host_;
    Pool& stations_;
    Decoder decoder_;
    Dialect dialect_;
    unsigned agreeing_frames_ = 0;
    Body s_frame_padding_;
    bool equipment_differs_ = false;

    std::optional<bool> up_;
    Time silent_at_;
    std::optional<Frame> last_information_;
    std::optional<std::uint16_t> last_serial_;
    std::optional<std::uint16_t> last_poll_serial_;
    bool first_out_of_step_ = false;
    unsigned damaged_in_a_row_ = 0;

    Report report_ = Report::none;
    Time report_due_ = never;
    Time report_ends_ = never;
    Time next_gap_report_ = long_ago;
    bool report_is_owed_ = false;  ///< So it is asked for until the panel acknowledges it.
    bool report_is_for_gap_ = false;
    bool report_went_last_ = false;
    bool report_has_frames_ = false;
    bool report_has_gaps_ = false;
    Time sync_due_ = never;

    Bounded<Job, 16> jobs_;
    Bounded<Job, 64> confirmations_;
    std::optional<Job> job_;  ///< The one that awaits its ACK.
    std::uint16_t next_serial_ = 0;
    std::size_t unsent_size_ = 0;
    bool job_unsent_ = false;
    Time job_sent_ = never;
};

}  // namespace rtiod::panel

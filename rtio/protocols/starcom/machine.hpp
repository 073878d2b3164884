// rtio as a Starcom device of a Senstar 100.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "rtio/protocols/starcom/outbox.hpp"

namespace rtiod::starcom {

class Device final : public Machine {
public:
    Device(const Config& config, const Host& host, Time now);

    /// Also while connected, when another connection takes this one's place.
    void on_open(Time now) override;
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_sent(Time now) override;
    void on_timer(Time now) override;
    Time deadline() const override;
    void on_signal(Time now, std::uint32_t index, Truth truth) override;
    void on_out_of_service(std::uint32_t index, bool is_out) override {
        outbox_.set_out_of_service(index, is_out);
    }
    void on_command(Time now, const Command& command) override;
    bool is_at_rest() const override { return !writing_; }
    void carry(Archive& archive, Time now) override;
    void on_stop(Time now) override;
    void on_end(Time now) override;

private:
    struct Job {
        Ticket ticket;
        Time deadline;
        Buffer<max_sent_size> data;

        void carry(Archive& archive) { RTIO_CARRY(archive, ticket, deadline, data); }
    };

    void show_values() const;
    void take_messages(Bytes rest);
    void forget_connection(Time now);
    void go_down();
    void pump(Time now);

    const Config& config_;
    Host host_;
    Outbox outbox_;
    Bounded<Job, 16> jobs_;
    std::optional<Ticket> job_on_wire_;

    bool connected_ = false;
    Time verdict_at_;
    Decoder decoder_;
    Time frame_expires_ = never;
    std::optional<std::uint16_t> selected_;
    bool told_of_damage_ = false;  ///< On this connection.

    // Places in this connection's stream.
    std::uint64_t written_ = 0;
    std::uint64_t acknowledged_ = 0;
    std::uint64_t acknowledged_at_check_ = 0;
    std::uint64_t safe_ = 0;
    bool writing_ = false;
    Time next_check_ = never;
    Time blocked_until_ = long_ago;
};

}  // namespace rtiod::starcom

// rtio as a Starcom device of a Senstar 100.
//
// The protocol has no acknowledgement, so TCP's stands in. Each point remembers where in the stream
// its last alarm ends, and owes that alarm again if the connection is lost before it is safe.
#pragma once

#include <boost/circular_buffer.hpp>

#include "rtio/core/machine.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "rtio/protocols/starcom/config.hpp"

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
    void on_command(Time now, const Command& command) override;
    void on_stop(Time now) override;
    void on_end(Time now) override;

private:
    struct Point {
        Truth truth;
        std::optional<std::uint8_t> sent;  ///< On this connection.
        bool owes_alarm = false;
        bool queued = false;
        std::uint64_t alarm_end = 0;
    };
    struct Job {
        Ticket ticket;
        Time deadline;
        Buffer<max_sent_size> data;
    };
    using Batch = Buffer<1400>;

    void take_messages(Bytes rest);
    void take_input(std::uint16_t number, bool value);
    void forget_connection();
    void go_down();
    void enqueue(std::uint32_t index);
    void pump(Time now);
    void add_to_batch(std::uint32_t index, Batch& batch);

    const Config& config_;
    Host host_;
    Pool& inputs_;
    std::vector<Point> points_;
    boost::circular_buffer<std::uint32_t> queue_;
    Bounded<Job, 16> jobs_;
    std::optional<Ticket> job_on_wire_;

    bool connected_ = false;
    Time verdict_at_;
    Decoder decoder_;
    Time frame_expires_ = never;
    std::optional<std::uint16_t> selected_;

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

// A serial port, a pty, or a symlink to either.
#pragma once

#include "rtio/io/tty_users.hpp"
#include "rtio/loop/port.hpp"

namespace rtiod {

class TtyPort final : public Port {
public:
    using Port::Port;

    void on_opened(const Opened& opened) override {
        opening_ = false;
        if (!opened.problem.empty()) {
            complain(opened.problem);
        }
        if (opened.fd >= 0) {
            drained_by_ = never;
            attach(base::Fd{opened.fd});
        } else {
            retry_at_ = read_clock() + retry_pause;
            context_.site.on_close(context_.id, read_clocks());
        }
    }

    void suspect() override {
        const bool has_reader = is_open() && has_waiting_reader(fd());
        if (!std::exchange(has_reader_, has_reader) && has_reader) {
            context_.opener.name_reader(context_.id);
        }
    }

    void set_baud(std::uint32_t baud) override {
        baud_ = baud;
        if (is_open()) {
            context_.opener.retune(context_.id, fd(), baud);
        }
    }

private:
    /// What a driver and a USB adapter may add before the last byte has left.
    static constexpr Duration drain_margin = 100ms;

    void maintain(Time now) override {
        if (is_closed() && !opening_ && now >= retry_at_) {
            opening_ = true;
            context_.opener.open_tty(context_.id, baud_);
        }
    }

    void write(Operation& operation, int fd, Bytes bytes) override {
        // A UART that has stopped would take kilobytes of requests and send them in a burst later.
        // It is only asked after silence, so that a working line never pays for the question.
        const Time now = read_clock();
        if (!heard_since_send() && now > drained_by_ && unacknowledged() > bytes.size()) {
            drop("the port has stopped sending");
            return;
        }
        const Time busy_until = drained_by_ == never ? now : drained_by_ - drain_margin;
        drained_by_ = std::max(now, busy_until) + wire_time(bytes.size(), baud_) + drain_margin;
        context_.ring.write(operation, fd, bytes);
    }

    bool opening_ = false;
    bool has_reader_ = false;
    Time drained_by_ = never;
};

}  // namespace rtiod

// Listens to one controller. It reports what it hears, and whether it has heard everything.
#pragma once

#include "rtio/core/machine.hpp"
#include "tests/protocols/beam/codec.hpp"
#include "tests/protocols/beam/config.hpp"

namespace rtiod::beam {

class Receiver final : public Machine {
public:
    Receiver(const Config& config, const Host& host, Time now);

    void on_open(Time now) override { down_at_ = now + config_.silence; }
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_timer(Time now) override;
    Time deadline() const override { return down_at_; }
    void carry(Archive& archive, Time /*now*/) override {
        RTIO_CARRY(archive, scanner_, down_at_, next_serial_, round_is_whole_);
    }

    // It sends nothing, and its schemas have no command.
    void on_sent(Time /*now*/) override {}
    void on_command(Time /*now*/, const Command& command) override {
        host_.reject(command.ticket, "the controller takes no commands");
    }
    void on_end(Time /*now*/) override {}

private:
    void take_frame(Time now, const Frame& frame);
    void go_down(Why why);

    const Config& config_;
    Host host_;
    Scanner<Framing> scanner_;
    Time down_at_;
    std::uint8_t next_serial_ = 0;
    bool round_is_whole_ = false;  ///< No frame has been missed since the last heartbeat.
};

}  // namespace rtiod::beam

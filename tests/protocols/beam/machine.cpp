#include "tests/protocols/beam/machine.hpp"

#include "tests/protocols/beam/schema.hpp"

namespace rtiod::beam {

Receiver::Receiver(const Config& config, const Host& host, Time now)
    : config_{config}, host_{host}, down_at_{now + config.silence} {
    // The wire leaves nothing open. Empty, not unknown, so that all of the link can be current.
    host_.set_dialect("", false);
}

void Receiver::on_close(Time /*now*/) {
    scanner_.clear();
    go_down(why_port_closed);
    down_at_ = never;
}

void Receiver::on_bytes(Time now, Bytes bytes) {
    Frame frame;
    for (Found found; (found = scanner_.next(bytes, frame)) != Found::nothing;) {
        if (found == Found::frame) {
            take_frame(now, frame);
        } else {
            host_.count(Count::frame_errors);
        }
    }
}

void Receiver::take_frame(Time now, const Frame& frame) {
    round_is_whole_ = round_is_whole_ && frame.serial == next_serial_;
    next_serial_ = frame.serial + 1;
    Alarms& alarms = host_.alarms();
    if (frame.kind != Kind::heartbeat) {
        alarms.report(Text<3>::of("{}", frame.barrier))
            .seen()
            .set_flag(broken, frame.kind == Kind::broken);
        return;
    }
    // Quiet needs evidence. A round with a gap is none: the missing frame may have been an alarm.
    if (std::exchange(round_is_whole_, true)) {
        host_.set_up(true);
        alarms.end_roll_call(/*had_gaps=*/false);
        down_at_ = now + config_.silence;
    }
    alarms.begin_roll_call();
}

void Receiver::on_timer(Time now) {
    go_down(why_silent);
    down_at_ = now + config_.silence;
    host_.suspect();
}

void Receiver::go_down(Why why) {
    round_is_whole_ = false;
    host_.set_up(false);
    host_.alarms().lose(the_controller, why);
}

}  // namespace rtiod::beam

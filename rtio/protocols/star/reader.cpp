#include "rtio/protocols/star/reader.hpp"

#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

/// From taking the air until the reader has accepted its command, on a line that is jammed.
constexpr Duration longest_start = 3s;
/// What the first Verify expects if the site file gives no hint.
constexpr std::size_t first_guess = 12;
/// Enough to call for the widest window and a single try.
constexpr std::size_t multitude = 255;

}  // namespace

Reader::Reader(const Config& line, WitnessId place, const Host& host)
    : config{line.readers[place]},
      index{place},
      record{host.alarms().record(shm::join_path(line.name, config.name))},
      address{config.address},
      line_{line},
      host_{host},
      area_{config.area.empty() ? nullptr : &host.medium("star/" + config.area)},
      user_{area_ != nullptr ? area_->join() : 0},
      crowd_{
          std::max({config.expected_seals, line.seals.size() / line.readers.size(), first_guess})} {
    for (const std::uint8_t number : config.channels) {
        channels_.push_back({number});
    }
    if (!verifies()) {
        host.alarms().set_listens_only(index);
    }
}

void Reader::on_answer(Bytes status, Bytes more_status) {
    if (online_ == false) {
        host_.log("{} is online", config.name);
    }
    online_ = true;
    failures = 0;
    may_sleep = false;
    other_address.reset();
    {
        Report report = host_.alarms().report(record);
        report.seen().set_flag(online, true);
        for (unsigned flag = 0; flag < status.size() * 8; ++flag) {
            report.set_flag(first_flag + flag, (status[flag / 8] << flag % 8 & 0x80) != 0);
        }
        if (more_status.size() >= 2) {
            report.set_number(status_c, more_status[0]).set_number(status_d, more_status[1]);
        }
    }
    if (status.size() >= 2) {
        take_status(number_at(status, 0, 2));
    }
    review_sight();
}

void Reader::take_status(std::uint16_t status) {
    deaf_ = std::ranges::any_of(channels_, [status](const Channel& channel) {
        return (status & status_channel_fault(channel.number)) != 0;
    });
    if (deaf_ && session) {
        session->tainted = true;
    }
    const bool restored = (status & status_parameters_restored) != 0;
    if (!std::exchange(restored_, restored) && restored && is_ready()) {
        host_.log("{} has restored its parameters, and is set up again", config.name);
        restart_setup();
    }
}

/// Empty, unless it answers and yet would miss an alarm.
Why Reader::why_blind() const {
    if (deaf_) {
        return why_radio_fault;
    }
    for (const Channel& channel : channels_) {
        // The first failure is a doubt, and the second a failed repair.
        if (wants_alerts() && channel.mode_failures >= 2) {
            return why_no_mode;
        }
        if (channel.burst_failures >= line_.offline_after) {
            return why_no_bursts;
        }
    }
    return {};
}

void Reader::review_sight() {
    const Why why = why_blind();
    if (std::exchange(blind_, why) != why) {
        why.empty() ? restart_round() : lose_sight(why);
    }
    // One that only listens for alerts can show no more than that it is set up for them.
    if (!verifies() && why.empty() &&
        (!wants_alerts() || std::ranges::all_of(channels_, &Channel::mode_holds))) {
        host_.alarms().regain(index);
    }
}

void Reader::on_failure(unsigned patience) {
    may_sleep = true;
    if (other_address) {
        std::swap(address, *other_address);
    }
    if (++failures >= patience || online_ == false) {
        go_offline(why_offline);
    }
}

void Reader::go_offline(Why why) {
    if (online_ != false) {
        host_.log("{} is offline", config.name);
    }
    online_ = false;
    may_sleep = true;
    blind_ = {};
    restart_setup();
    saved.reset();
    host_.alarms().report(record).set_flag(online, false).doubt_from(first_flag, why);
    lose_sight(why);
}

void Reader::go_stale(Why why) {
    host_.alarms().report(record).doubt_from(first_flag, why);
    lose_sight(why);
}

void Reader::lose_sight(Why why) {
    host_.alarms().lose(index, why);
    verifies_done = 0;
    restart_round();
}

void Reader::restart_round() {
    verify_turn_ = 0;
    verify_due = long_ago;
    if (session) {
        // It may have begun before whatever this is.
        session->tainted = session->tainted || session->job == nullptr;
    }
}

bool Reader::keeps_bursts() const {
    return std::ranges::any_of(
        channels_, [](const Channel& channel) { return (channel.mode & mode_keep_bursts) != 0; });
}

Request Reader::burst_request(Time now) {
    do {
        burst_turn_ = (burst_turn_ + 1) % channels_.size();
    } while ((channels_[burst_turn_].mode & mode_keep_bursts) == 0);
    burst_due = now + status_period / channels_.size();
    Request request{address, get_burst};
    request.data.add(channels_[burst_turn_].number);
    return request;
}

void Reader::on_bursts(const Request& request, const Response& response) {
    auto* const channel = std::ranges::find(channels_.data(), channels_.data() + channels_.size(),
                                            request.data[0], &Channel::number);
    if (channel == channels_.data() + channels_.size() || response.kind == Response::Kind::unsent ||
        !is_online()) {
        return;
    }
    // A reader with no alert to give says that its result is not ready.
    const bool failed = response.kind != Response::Kind::reply && response.error != error_not_ready;
    channel->burst_failures = failed && channel->mode_known ? channel->burst_failures + 1 : 0;
    review_sight();
}

Duration Reader::duration_of(const Transmission& sent) const {
    const auto channel = std::ranges::find(channels_, sent.channel, &Channel::number);
    return sent.duration((channel != channels_.end() ? *channel : channels_[0]).thw);
}

bool Reader::take_air(Time now, bool urgent) {
    if (area_ == nullptr || area_->take(user_, now, now + longest_start, urgent)) {
        return true;
    }
    air_retry = area_->retry_at(now);
    return false;
}

void Reader::hold_air_until(Time until) const {
    if (area_ != nullptr) {
        area_->hold_until(user_, until);
    }
}

Session Reader::next_verify(Time now) {
    if (verify_turn_ == 0) {
        round_began = now;
        round_is_spoiled_ = false;
        heard_in_round_ = new_in_round_ = 0;
        verify_due = now + config.verify_every;
    }
    const std::size_t seals = widen_ ? multitude : crowd();
    return {.purpose = Session::Purpose::verify,
            .sent = on_channel(Transmission::verify(opcode_verify, sized_for(config.window, seals)),
                               verify_turn_),
            .turn = verify_turn_};
}

Session Reader::check_of(SealId seal, std::size_t turn) const {
    Window window = config.window;
    // Only one seal answers, so a few slots do.
    window.nr = 4;
    window.rr = 3;
    window.nt = window.rt = 0;
    return {.purpose = Session::Purpose::check,
            .sent = on_channel(Transmission::verify(opcode_addressed_verify, window, seal), turn),
            .seal = seal,
            .turn = turn};
}

Transmission Reader::on_channel(Transmission sent, std::size_t turn) const {
    sent.channel = channels_[turn].number;
    sent.adi = config.adi;
    return sent;
}

void Reader::pass_over(const Session& verify) {
    verify_turn_ = (verify.turn + 1) % channels_.size();
    round_is_spoiled_ = true;
}

bool Reader::on_verified(const Window& window, std::size_t heard, std::size_t new_seals) {
    heard_in_round_ += heard;
    new_in_round_ += new_seals;
    verify_turn_ = (verify_turn_ + 1) % channels_.size();
    if (verify_turn_ != 0 || round_is_spoiled_) {
        return false;
    }
    if (blind_.empty()) {
        host_.alarms().regain(index);
    }
    verifies_failed = 0;
    ++verifies_done;
    // A window in which hardly any seal is heard is no excuse: they may all have left.
    misses_to_doubt_ =
        4 * heard_in_round_ < own_seals() ? 0 : misses_by_chance(window, own_seals());
    // Newcomers hint at more behind them, unheard for collisions.
    crowd_ =
        std::max(config.expected_seals, heard_in_round_ + heard_in_round_ / 4 + 3 * new_in_round_);
    // In a window far too small every slot collides, which sounds just like an empty yard. So one
    // Verify in eight listens widely then, beginning with the next.
    quiet_verifies_ = 2 * heard_in_round_ <= own_seals() ? quiet_verifies_ + 1 : 0;
    widen_ = quiet_verifies_ % 8 == 1;
    return true;
}

}  // namespace rtiod::star

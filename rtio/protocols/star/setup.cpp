// Setting a reader up: its Thw and MODE on each channel, and its ID. A MODE that does not hold
// would lose alerts, so that is repeated until it does, and looked at again from time to time.
#include "rtio/protocols/star/reader.hpp"

namespace rtiod::star {
namespace {

constexpr std::uint8_t alert_bits = mode_unsync | mode_keep_bursts;
constexpr Duration after_failure = 1s;
/// While its flag for restored parameters is set, no further restart would show in it.
constexpr Duration while_restored = 9s;
constexpr Duration otherwise = 1min;

}  // namespace

void Reader::restart_setup() {
    setup_ = Setup::thw;
    setup_turn_ = 0;
    rechecking_ = false;
    for (Channel& channel : channels_) {
        channel.mode_holds = false;
        channel.burst_failures = is_online() ? channel.burst_failures : 0;
    }
}

Time Reader::setup_due() const {
    return setup_ == Setup::done ? recheck_due_ : setup_due_;
}

Request Reader::setup_request(Time now) {
    if (setup_ == Setup::done) {
        setup_ = Setup::mode;
        setup_turn_ = 0;
        rechecking_ = true;
    }
    setup_due_ = now;
    const Channel& channel = channels_[setup_turn_];
    Request request{address, setup_ == Setup::write_mode ? write_parameters : read_parameters};
    if (setup_ == Setup::thw) {
        request.data.add(parameter_thw(channel.number));
    } else {
        request.data.add(setup_ == Setup::id ? parameter_id : parameter_mode(channel.number));
    }
    if (setup_ == Setup::write_mode) {
        request.data.add((channel.mode & ~alert_bits) | *config.alerts);
    }
    return request;
}

void Reader::on_setup(Time now, const Response& response) {
    constexpr std::array<std::size_t, 5> sizes{2, 1, 0, 1, 4};
    constexpr std::array steps{"read its Thw", "read its MODE", "write its MODE",
                               "read its MODE back", "read its ID"};
    const auto step = static_cast<std::size_t>(setup_);
    Channel& channel = channels_[setup_turn_];
    const bool worked =
        response.kind == Response::Kind::reply && response.data.size() >= sizes[step];
    const auto value =
        worked ? std::optional{number_at(response.data, 0, sizes[step])} : std::nullopt;
    if (!worked && (!rechecking_ || channel.mode_failures == 0)) {
        host_.log("{}: cannot {}: {}", config.name, steps[step],
                  response.kind == Response::Kind::error ? error_meaning(response.error)
                                                         : "a garbled reply");
    }
    if (setup_ == Setup::thw) {
        channel.thw = value.value_or(default_thw);
        setup_ = Setup::mode;
    } else if (setup_ == Setup::id) {
        id = value;
        setup_ = Setup::done;
    } else if (setup_ == Setup::write_mode && worked) {
        setup_ = Setup::read_back;
    } else {
        on_mode(channel, value);
        if (setup_ == Setup::mode && value && !channel.mode_holds) {
            setup_ = Setup::write_mode;
        } else {
            end_channel_setup(now);
        }
    }
    review_sight();
}

void Reader::on_mode(Channel& channel, std::optional<std::uint32_t> value) {
    if (!value) {
        ++channel.mode_failures;
        // Not knowing, ask it for alerts: that costs a little line time and loses none.
        channel.mode = channel.mode_known ? channel.mode : mode_keep_bursts;
        return;
    }
    channel.mode = *value;
    channel.mode_known = true;
    channel.mode_holds = !config.alerts || (channel.mode & alert_bits) == *config.alerts;
    channel.mode_failures =
        channel.mode_holds ? 0 : channel.mode_failures + (setup_ == Setup::read_back ? 1 : 0);
    channel.burst_failures = (channel.mode & mode_keep_bursts) != 0 ? channel.burst_failures : 0;
}

void Reader::end_channel_setup(Time now) {
    if (setup_turn_ + 1 < channels_.size()) {
        ++setup_turn_;
        setup_ = rechecking_ ? Setup::mode : Setup::thw;
        return;
    }
    setup_ = rechecking_ ? Setup::done : Setup::id;
    check_length_ = duration_of(check_of(0).sent);
    if (std::ranges::any_of(channels_,
                            [](const Channel& channel) { return channel.mode_failures > 0; })) {
        recheck_due_ = now + after_failure;
    } else {
        recheck_due_ = wants_alerts() ? now + (restored_ ? while_restored : otherwise) : never;
    }
}

}  // namespace rtiod::star

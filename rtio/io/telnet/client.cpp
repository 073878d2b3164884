#include "rtio/io/telnet/client.hpp"

namespace rtiod::telnet {
namespace {

/// RFC 1143 ends every exchange with a sound server. This ends it with one that asks again after
/// each refusal.
constexpr unsigned most_answers = 64;

/// 8N1, in the numbers of RFC 2217.
constexpr std::array<std::pair<Setting, std::uint32_t>, 3> framing{
    {{Setting::data_size, 8}, {Setting::parity, 1}, {Setting::stop_size, 1}}};
constexpr std::uint32_t no_flow_control = 1;

}  // namespace

Client::Client(const DialSpec& server, std::uint32_t baud, Time now)
    : expected_{server.telnet == Telnet::expected},
      patience_{server.ack_timeout},
      answers_due_{now + patience_},
      wanted_baud_{baud} {
    if (expected_) {
        begin_telnet();
        echo_.add(output_);
    } else if (server.telnet == Telnet::off) {
        mode_ = Mode::raw;
    }
}

std::size_t Client::room() const {
    return most_received -
           (awaits_greeting() ? greeting_.held().size() : std::size_t{parser_.holds_iac()});
}

Bytes Client::receive(Bytes bytes) {
    if (mode_ == Mode::raw) {
        return bytes;
    }
    line_.clear();
    for (const std::uint8_t byte : bytes) {
        take(byte);
    }
    return line_;
}

bool Client::ends_echo(std::uint8_t byte) {
    if (echo_.empty() || echo_[0] != byte) {
        echo_.clear();
        return false;
    }
    echo_.drop_front(1);
    return echo_.empty();
}

void Client::take(std::uint8_t byte) {
    if (ends_echo(byte)) {
        mode_ = Mode::raw;
    } else if (mode_ == Mode::telnet) {
        take_telnet(byte);
    } else if (mode_ == Mode::raw) {
        line_.push_back(byte);
    } else if (const auto verdict = greeting_.take(byte); verdict == Greeting::Verdict::telnet) {
        begin_telnet();
    } else if (verdict == Greeting::Verdict::raw) {
        mode_ = Mode::raw;
        line_.add(greeting_.held());
    }
}

void Client::begin_telnet() {
    mode_ = Mode::telnet;
    for (const std::uint8_t byte : greeting_.held()) {
        take_telnet(byte);
    }
    for (auto& [option, ours, theirs] : wanted_) {
        if (ours == State::off) {
            ours = State::asked;
            put(encode(Verb::will, option));
        }
        // RFC 2217 is the client's to offer.
        if (theirs == State::off && option != Option::com_port) {
            theirs = State::asked;
            put(encode(Verb::do_, option));
        }
    }
}

void Client::take_telnet(std::uint8_t byte) {
    const Token token = parser_.take(byte);
    switch (token.kind) {
        case Token::Kind::data:
            take_data(token.byte);
            break;
        case Token::Kind::negotiation:
            negotiate(token.verb, token.option);
            break;
        case Token::Kind::setting:
            take_setting(token.setting, token.value);
            break;
        case Token::Kind::stray:
            // Both are the line's. If the server has never answered us either, it is raw after all.
            take_data(iac);
            take_data(token.byte);
            mode_ = answered_ ? Mode::telnet : Mode::raw;
            break;
        case Token::Kind::nothing:
            break;
    }
}

void Client::take_data(std::uint8_t byte) {
    const bool as_text = answered_ && binary().theirs != State::on;
    if (!std::exchange(after_cr_, as_text && byte == '\r') || byte != 0) {
        line_.push_back(byte);
    }
}

void Client::negotiate(Verb verb, Option option) {
    const bool of_ours = verb == Verb::do_ || verb == Verb::dont;
    const bool on = verb == Verb::do_ || verb == Verb::will;
    const Verb yes = of_ours ? Verb::will : Verb::do_;
    const Verb no = of_ours ? Verb::wont : Verb::dont;
    auto* const wanted = std::ranges::find(wanted_, option, &Wanted::option);
    const bool is_wanted = wanted != wanted_.end();
    State unwanted = State::off;
    State& state = !is_wanted ? unwanted : of_ours ? wanted->ours : wanted->theirs;

    // Neither an answer nor a request for what already holds is answered, or it would never end.
    if (state == State::asked) {
        answered_ = true;
    } else if (on == (state == State::on) || answers_sent_ == most_answers) {
        return;
    } else {
        ++answers_sent_;
        put(encode(on && is_wanted ? yes : no, option));
    }
    state = on ? State::on : State::off;
    if (on && of_ours && option == Option::com_port) {
        send_settings();
    }
}

void Client::take_setting(Setting setting, std::uint32_t value) {
    if (setting == answer_to(Setting::baud)) {
        answered_ = true;
        baud_ = value;
        rates_unconfirmed_ -= rates_unconfirmed_ > 0 ? 1 : 0;
    }
    for (const auto& [part, wanted] : framing) {
        other_framing_ = other_framing_ || (setting == answer_to(part) && value != wanted);
    }
}

void Client::send_settings() {
    if (wanted_baud_ == 0 || mode_ != Mode::telnet || !has_com_port()) {
        return;
    }
    other_framing_ = false;
    for (const auto& [part, value] : framing) {
        put(encode(part, value));
    }
    put(encode(Setting::control, no_flow_control));
    // Last, so that its answer ends them all.
    put(encode(Setting::baud, wanted_baud_));
    baud_.reset();
    ++rates_unconfirmed_;
}

void Client::send(Bytes line) {
    if (mode_ != Mode::telnet) {
        put(line);
        return;
    }
    // Our offer of binary goes ahead of these bytes, so it holds for them unless it is refused.
    for (const std::uint8_t byte : line) {
        put(encode(byte, binary().ours != State::off));
    }
}

void Client::set_baud(std::uint32_t baud, Time now) {
    wanted_baud_ = baud;
    if (has_com_port()) {
        answers_due_ = now + patience_;
        overdue_ = false;
        send_settings();
    }
}

void Client::on_tick(Time now) {
    if (awaits_greeting()) {
        answers_due_ = now + patience_;
        greeting_ends_ =
            greeting_.is_one_request() ? std::min(greeting_ends_, now + greeting_pause) : never;
        if (now >= greeting_ends_) {
            begin_telnet();
        }
    }
    overdue_ = now >= answers_due_;
}

bool Client::is_settled() const {
    if (mode_ != Mode::telnet) {
        return mode_ == Mode::raw;
    }
    return overdue_ || (rates_unconfirmed_ == 0 && std::ranges::none_of(wanted_, [](auto& wanted) {
                            return wanted.ours == State::asked || wanted.theirs == State::asked;
                        }));
}

void Client::carry(Archive& archive) {
    RTIO_CARRY(archive, mode_, greeting_, greeting_ends_, echo_, parser_, after_cr_, wanted_,
               answered_, answers_sent_, answers_due_, overdue_, wanted_baud_, baud_,
               rates_unconfirmed_, other_framing_);
}

Standing Client::standing() const {
    if (mode_ != Mode::telnet) {
        return {.expected = expected_};
    }
    return {.expected = expected_,
            .telnet = true,
            .answered = answered_,
            .binary = binary().ours == State::on && binary().theirs == State::on,
            .com_port = has_com_port(),
            .wanted_baud = has_com_port() ? wanted_baud_ : 0,
            .baud = baud_,
            .other_framing = other_framing_};
}

void Client::put(Bytes bytes) {
    overflowed_ = overflowed_ || bytes.size() > output_.capacity() - output_.size();
    if (!overflowed_) {
        output_.add(bytes);
    }
}

}  // namespace rtiod::telnet

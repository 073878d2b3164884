#include "rtio/protocols/star/exchange.hpp"

#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

/// T_w: from the wake-up byte to the request.
constexpr Duration wake_time = 50ms;
/// After a timeout, so that a reply that is only a little late meets no request of ours.
constexpr Duration pause_after_silence = 25ms;
/// A line that is never free for this long is jammed.
constexpr Duration jam_patience = 2s;
constexpr Duration alert_allowance = 300ms;
constexpr unsigned max_repeats = 3;

/// Left free after each exchange, so that a reader with an alert can get a word in. We learn that
/// it has begun only when its first byte is whole.
Duration pause_between(std::uint32_t baud) {
    return 5ms + wire_time(1, baud);
}

bool carries_status(std::uint8_t code) {
    return code != get_rate && code != set_rate && code != read_channel;
}

}  // namespace

bool Request::expects_reply() const {
    const bool one_way = code == wakeup || code == ack_ok || code == ack_failed || code == unsync;
    return !one_way && (address != broadcast || code == get_rate || code == set_rate);
}

Exchange::Exchange(const Config& config, const Host& host, Owner& owner)
    : config_{config},
      host_{host},
      owner_{owner},
      baud_{config.baud},
      header_order_{config.header_order},
      decoder_{{config.dialects}} {
    if (config.dialects.size() == 1) {
        dialect_ = config.dialects[0];
        publish_dialect(false);
    }
}

void Exchange::set_baud(Time now, std::uint32_t baud) {
    baud_ = baud;
    host_.set_baud(baud);
    // An ordinary thread sets the port, and the reader too needs a moment.
    next_request_ = now + 200ms;
}

void Exchange::begin(Time now, const Request& request, Dialect guess) {
    request_ = request;
    request_dialect_ = dialect_.value_or(guess);
    // A reply may fit two dialects by chance, and then the one that the reader understood is right.
    Dialects& dialects = decoder_.framing.dialects;
    std::iter_swap(dialects.begin(), std::ranges::find(dialects, request_dialect_));
    step_ = request.wake && request.code != wakeup ? Step::to_wake : Step::to_send;
    give_up_ = std::min(request.send_by, std::max(now, next_request_) + jam_patience);
    repeats_ = 0;
    last_packet_ = {};
    transfer_.clear();
    bursts_taken_ = 0;
    pump(now);
}

void Exchange::clear() {
    step_ = Step::idle;
    decoder_.clear();
    acks_.clear();
    writing_ = 0;
    ack_owed_since_ = window_closes_ = never;
    noisy_ = overtime_ = false;
}

void Exchange::on_bytes(Time now, Bytes bytes) {
    if (!bytes.empty()) {
        frame_began_ = decoder_.in_frame() ? frame_began_ : now;
        last_byte_ = now;
    }
    Frame frame;
    bool ended = false;
    for (Found found; (found = decoder_.next(bytes, frame)) != Found::nothing;) {
        noisy_ = found == Found::damage && (noisy_ || decoder_.problem() != Framing::wrong_crc);
        ended = !noisy_;
        if (found == Found::frame) {
            take_frame(now, frame);
        } else if (!std::exchange(damaged_, true)) {
            host_.count(Count::frame_errors);
        }
    }
    if (ended && step_ == Step::awaiting && !arriving() && damaged_ && request_.expects_packets()) {
        ask_again();
    }
    if (ended && overtime_) {
        on_window_closed(now);
    }
    pump(now);
}

void Exchange::on_sent(Time now) {
    // The write returns when the kernel has the bytes, long before the wire has carried them.
    wire_free_ = now + wire_time(std::exchange(writing_, 0), baud_);
    next_request_ = std::max(next_request_, wire_free_ + pause_between(baud_));
    if (const Time since = std::exchange(ack_owed_since_, never); since != never) {
        host_.time(ack_delay, now - since);
        host_.count(StarCount::missed_acks, now - since > ack_window ? 1 : 0);
    }
    if (step_ == Step::awaiting && request_.code == get_burst) {
        take_bursts(now, true);
    }
    if (step_ == Step::waking || (step_ == Step::sending && request_.code == wakeup)) {
        next_request_ = wire_free_ + wake_time;
    }
    if (step_ == Step::waking) {
        step_ = Step::to_send;
    } else if (step_ == Step::sending && !request_.expects_reply()) {
        respond(now, {Response::Kind::sent});
    } else if (on_wire()) {
        step_ = Step::awaiting;
        overtime_ = false;
        // We learn of a reply's start only when its first byte is whole.
        window_closes_ = wire_free_ + reply_window + wire_time(1, baud_) + config_.extra_delay;
        // An alert may have taken the reply's turn, but no stream of them keeps the window open.
        window_limit_ = acking_alert_ ? window_limit_ : window_closes_ + alert_allowance;
        window_closes_ = std::min(window_closes_, window_limit_);
    }
}

void Exchange::on_timer(Time now) {
    if (arriving() && now >= quiet_at()) {
        on_line_quiet(now);
    }
    if (step_ == Step::awaiting && now >= window_closes_) {
        if (arriving() && !overtime_) {
            // As long as the longest frame takes, with the pauses that are allowed in it.
            overtime_ = true;
            window_closes_ = now + 2 * wire_time(Framing::max_size, baud_) + 1s;
        } else {
            on_window_closed(now);
        }
    }
    if ((step_ == Step::to_wake || step_ == Step::to_send) && now >= give_up_) {
        respond(now, {Response::Kind::unsent});
    }
    pump(now);
}

Time Exchange::deadline() const {
    const bool waiting = step_ == Step::to_wake || step_ == Step::to_send;
    Time next =
        std::min(waiting ? give_up_ : never, step_ == Step::awaiting ? window_closes_ : never);
    if (arriving()) {
        return std::min(next, quiet_at());
    }
    if (writing_ == 0) {
        next =
            std::min({next, acks_.empty() ? never : wire_free_, waiting ? next_request_ : never});
    }
    return next;
}

/// When a pause in what is arriving means that it has ended. It outlasts a UART's FIFO at 2400
/// baud, and for a packet still leaves time to say within T_ACK that it was damaged.
Time Exchange::quiet_at() const {
    const bool in_transfer = step_ == Step::awaiting && request_.expects_packets();
    return last_byte_ + (in_transfer || noisy_ ? 42ms : 100ms) + config_.extra_delay;
}

void Exchange::on_line_quiet(Time now) {
    const bool was_overtime = std::exchange(overtime_, false);
    while (decoder_.in_frame()) {
        noisy_ = true;
        decoder_.abandon();
        on_bytes(now, {});
    }
    noisy_ = false;
    if (step_ == Step::awaiting && acks_.empty() && writing_ == 0 &&
        !(damaged_ && request_.expects_packets() && ask_again()) && was_overtime) {
        on_window_closed(now);
    }
}

void Exchange::on_window_closed(Time now) {
    overtime_ = false;
    // An acknowledgement that is about to go out opens a new window.
    if (step_ != Step::awaiting || (!arriving() && (!acks_.empty() || writing_ != 0))) {
        window_closes_ = step_ == Step::awaiting ? now + jam_patience : never;
        return;
    }
    if (!damaged_) {
        host_.count(StarCount::missed_replies);
    }
    // The packet or our acknowledgement was lost. Either way the reader repeats its last.
    if (last_packet_.number > 0 && !arriving() && ask_again()) {
        acks_.back().owed_since = never;
        return;
    }
    host_.count(Count::no_response, damaged_ ? 0 : 1);
    acks_.clear();
    next_request_ = now + pause_after_silence;
    respond(now, {Response::Kind::silence, {}, transfer_});
}

bool Exchange::ask_again() {
    if (repeats_ >= max_repeats || is_full(acks_) || !acks_.empty()) {
        return false;
    }
    ++repeats_;
    owe(request_.address, ack_failed, request_dialect_);
    window_closes_ = std::max(window_closes_, last_byte_ + jam_patience);
    return true;
}

void Exchange::take_frame(Time now, const Frame& frame) {
    if ((frame.word & from_reader) == 0) {
        return;  // A two-wire adapter's echo.
    }
    damaged_ = false;
    if (frame.code() == unsync) {
        take_alert(now, frame);
    } else if (is_awaited(frame)) {
        take_reply(now, frame);
    } else {
        take_stray(now, frame);
    }
}

void Exchange::take_alert(Time now, const Frame& frame) {
    // Status, channel and the record's length come first. The frame's own length is the surer one.
    constexpr std::size_t head_size = 4;
    const Bytes data = frame.data;
    if (data.size() < head_size + seal_id_size + 2) {
        host_.count(StarCount::session_errors);
        owe(frame.address, ack_failed, frame.dialect);
        return;
    }
    owner_.on_alert(now, frame.address,
                    {number_at<SealId>(data, head_size, seal_id_size),
                     static_cast<std::uint8_t>(data[head_size + seal_id_size] & ~seal_failed),
                     data.subspan(head_size + seal_id_size + 1)});
    owe(frame.address, unsync, frame.dialect);
}

void Exchange::take_stray(Time now, const Frame& frame) {
    host_.count(Count::overruns);
    if ((frame.word & in_packets) == 0 || (frame.word & is_error) != 0 ||
        frame.data.size() < 2 + PacketHeader::size) {
        return;
    }
    const auto header =
        PacketHeader::read(frame.data.subspan(2), header_order_.value_or(HeaderOrder{}));
    // A reader gives out each alert once, so a late one is still taken.
    Bytes records = frame.data.subspan(2 + PacketHeader::size);
    while (const auto record = frame.code() == get_burst && header.number == 1
                                   ? take_record(records)
                                   : std::nullopt) {
        if (is_tampered(read_alert(*record))) {
            owner_.on_alert(now, frame.address, *record);
        }
    }
    // A last packet again: our acknowledgement was lost.
    if (header.number == header.count && step_ != Step::awaiting) {
        owe(frame.address, ack_ok, frame.dialect);
    }
}

bool Exchange::is_awaited(const Frame& frame) const {
    const bool from_anyone = request_.address == broadcast || request_.address == point_to_point;
    // The document gives both codes for the reply to Get Results; only its form tells it from a
    // late reply to Execute RF.
    const bool results_as_20h = request_.code == get_results && frame.code() == execute_rf &&
                                (frame.word & (in_packets | is_error)) != 0;
    const bool packet_unasked = !request_.expects_packets() && (frame.word & in_packets) != 0;
    return on_wire() && request_.expects_reply() && !packet_unasked &&
           (from_anyone || frame.address == request_.address ||
            frame.address == request_.also_from) &&
           (frame.code() == request_.code || results_as_20h);
}

void Exchange::take_reply(Time now, const Frame& frame) {
    if (!dialect_) {
        dialect_ = request_dialect_ = frame.dialect;
        decoder_.framing.dialects = {frame.dialect};
        publish_dialect(true);
    }
    host_.time(Timing::reply_time, frame_began_ - wire_free_ - wire_time(1, baud_));
    const bool failed = (frame.word & is_error) != 0;
    const bool has_status = carries_status(request_.code) || (failed && frame.data.size() >= 3);
    const std::size_t status_size = has_status ? 2 : 0;
    if (frame.data.size() < status_size + (failed ? 1 : 0)) {
        respond(now, {Response::Kind::garbled, {}, transfer_});
        return;
    }
    const Bytes status = frame.data.first(status_size);
    const Bytes data = frame.data.subspan(status_size);
    // The error bit's place is inferred. Until a reader has shown it, a lone code must not pass for
    // an empty yard. Any other lone byte is the reserved one.
    has_seen_error_bit_ = has_seen_error_bit_ || failed;
    const bool lone_code = !has_seen_error_bit_ && request_.expects_packets() && data.size() == 1 &&
                           error_meaning(data[0]) != undocumented_error &&
                           (frame.word & in_packets) == 0;
    if (failed || lone_code) {
        respond(now, {Response::Kind::error, status, transfer_, data[0]});
    } else if (request_.expects_packets() &&
               ((frame.word & in_packets) != 0 || data.size() > 1 || last_packet_.number > 0)) {
        take_packet(now, status, data);
    } else {
        respond(now, {Response::Kind::reply, status, request_.expects_packets() ? Bytes{} : data});
    }
}

void Exchange::take_packet(Time now, Bytes status, Bytes data) {
    const auto header = read_header(data);
    const bool same_transfer =
        header && (last_packet_.number == 0 || header->count == last_packet_.count);
    if (same_transfer && header->number == last_packet_.number && ++repeats_ <= 2 * max_repeats) {
        owe(request_.address, ack_ok, request_dialect_);
        return;
    }
    if (!same_transfer || header->number != last_packet_.number + 1) {
        respond(now, {Response::Kind::garbled, status, transfer_});
        return;
    }
    last_packet_ = *header;
    repeats_ = 0;
    transfer_.add(data.subspan(PacketHeader::size));
    if (request_.code == get_burst) {
        take_bursts(now, false);
    }
    owe(request_.address, ack_ok, request_dialect_);
    if (header->number == header->count) {
        respond(now, {Response::Kind::reply, status, transfer_});
    }
}

/// A reader gives out each alert once, so one that tells of anything is handed on before its packet
/// is acknowledged. Those after it, which say only that their seal is there, can follow.
void Exchange::take_bursts(Time now, bool quiet_ones_too) {
    Bytes rest = transfer_.view().subspan(bursts_taken_);
    std::size_t left = rest.size();
    for (Bytes ahead = rest; const auto record = take_record(ahead);) {
        const bool is_quiet = record->data.size() == 1 && !record->failed() && record->data[0] == 0;
        left = is_quiet && !quiet_ones_too ? left : ahead.size();
    }
    while (rest.size() > left) {
        owner_.on_alert(now, request_.address, *take_record(rest));
    }
    bursts_taken_ = transfer_.size() - rest.size();
}

/// Nullopt if it is impossible. The first packet that reads as one in only one order tells the
/// order.
std::optional<PacketHeader> Exchange::read_header(Bytes data) {
    if (data.size() < PacketHeader::size || data.size() > PacketHeader::size + max_packet_payload) {
        return std::nullopt;
    }
    const auto read_as = [&](HeaderOrder order) {
        const PacketHeader header = PacketHeader::read(data, order);
        const bool possible =
            header.channel == request_.data[0] && header.number >= 1 &&
            header.number <= (header_order_ ? header.count : std::min<int>(header.count, 1));
        return possible ? std::optional{header} : std::nullopt;
    };
    if (header_order_) {
        return read_as(*header_order_);
    }
    const auto first = read_as(HeaderOrder::channel_first);
    const auto last = read_as(HeaderOrder::channel_last);
    if (first.has_value() != last.has_value()) {
        header_order_ = first ? HeaderOrder::channel_first : HeaderOrder::channel_last;
        publish_dialect(true);
    }
    return first ? first : last;
}

void Exchange::owe(std::uint16_t address, std::uint8_t code, Dialect dialect) {
    // On RS-232 a reader may sign with its own address, but listens for FFFF.
    const bool alone = !config_.readers.empty() && config_.readers[0].address == point_to_point;
    if (!is_full(acks_)) {
        acks_.push_back({alone ? point_to_point : address, code, dialect, last_byte_});
    }
}

/// Sends what is due, if the line is free.
void Exchange::pump(Time now) {
    if (writing_ != 0 || arriving()) {
        return;
    }
    // A whole frame from a reader proves that ours has left, whatever the arithmetic says.
    if (!acks_.empty() && (now >= wire_free_ || acks_.front().owed_since <= now)) {
        const Ack ack = acks_.front();
        acks_.erase(acks_.begin());
        ack_owed_since_ = ack.owed_since;
        transmit(encode({ack.address, ack.code, {}, ack.dialect}));
        acking_alert_ = ack.code == unsync;
    } else if (!acks_.empty() || now < next_request_ || now >= give_up_) {
        return;
    } else if (step_ == Step::to_wake || (step_ == Step::to_send && request_.code == wakeup)) {
        step_ = step_ == Step::to_wake ? Step::waking : Step::sending;
        transmit(std::array{wake_byte});
    } else if (step_ == Step::to_send) {
        step_ = Step::sending;
        host_.count(Count::requests);
        transmit(encode(
            {request_.address, command_word(request_.code), request_.data, request_dialect_}));
    }
}

void Exchange::transmit(Bytes bytes) {
    writing_ = bytes.size();
    acking_alert_ = false;
    damaged_ = false;
    host_.send(bytes);
}

void Exchange::respond(Time now, const Response& response) {
    step_ = Step::idle;
    overtime_ = false;
    next_request_ = std::max(next_request_, now + pause_between(baud_));
    host_.count(Count::replies, response.answered() ? 1 : 0);
    host_.count(StarCount::session_errors, response.kind == Response::Kind::garbled ? 1 : 0);
    if (request_.code == get_burst) {
        take_bursts(now, true);
        const Bytes rest = transfer_.view().subspan(bursts_taken_);
        const bool is_whole =
            std::ranges::all_of(rest, [](std::uint8_t byte) { return byte == 0; });
        host_.count(StarCount::session_errors, is_whole ? 0 : 1);
    }
    owner_.on_response(now, request_, response);
}

void Exchange::publish_dialect(bool found) {
    Text<80> keys = dialect_->keys();
    if (header_order_) {
        keys.add(R"(, packet_header = "{}")",
                 header_order_names[static_cast<std::size_t>(*header_order_)]);
    }
    host_.set_dialect(keys, found);
}

}  // namespace rtiod::star

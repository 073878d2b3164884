#include "tools/decode/transcript.hpp"

#include <fmt/ranges.h>

#include "base/toml/text_file.hpp"

namespace decode {
namespace {

using rtiod::Found;

/// No protocol pauses for this long within a frame.
constexpr Duration longest_pause = 500ms;
/// More than the longest frame of any.
constexpr std::size_t window = 512;

std::unique_ptr<FrameDecoder> decoder_for(std::string_view protocol) {
    for (const auto& [kind, part] : rtiod::registered<rtiod::DecoderPart>()) {
        if (kind == protocol) {
            return part->make();
        }
    }
    throw rtio::config::ConfigError{
        fmt::format("cannot tell the protocol; give --protocol {}",
                    fmt::join(rtiod::kinds_with<rtiod::DecoderPart>(), "|"))};
}

/// The one in which most of these bytes are sound frames, or else begin like one.
std::string guess_protocol(const Packet& packet) {
    std::pair<std::size_t, std::string> best;
    for (const std::string& name : rtiod::kinds_with<rtiod::DecoderPart>()) {
        std::size_t score = 0;
        Transcript trial{name, [&](const Item& item) {
                             const rtiod::Finding& finding = item.meaning.finding;
                             // STAR's wake-up byte is also the first of a Starcom frame.
                             score += finding.found == Found::frame ? 4 * (item.bytes.size() - 1)
                                      : finding.problem != rtiod::skip({}).problem ? 1
                                                                                   : 0;
                         }};
        trial.take(packet);
        trial.finish();
        best = score > best.first ? std::pair{score, name} : best;
    }
    return best.second;
}

}  // namespace

Transcript::Transcript(std::string protocol, std::function<void(const Item&)> emit)
    : protocol_{std::move(protocol)}, emit_{std::move(emit)} {}

void Transcript::take(const Packet& packet) {
    if (packet.kind == Kind::description) {
        describe(packet);
        return;
    }
    if (packet.kind != Kind::received && packet.kind != Kind::sent) {
        finish();
        Item notice{packet.kind, packet.time, packet.time};
        notice.meaning.what = packet.kind == Kind::opened   ? "port opened"
                              : packet.kind == Kind::closed ? "port closed"
                              : packet.kind == Kind::lost   ? "GAP: the capture fell behind"
                                                            : "a packet of an unknown kind";
        emit_(notice);
        return;
    }
    if (decoder_ == nullptr) {
        // One packet of a capture is too little to go by.
        decoder_ =
            decoder_for(protocol_.empty() && !packet.time ? guess_protocol(packet) : protocol_);
    }
    for (Side& side : sides_) {
        if (packet.time && !side.times.empty() &&
            *packet.time - side.times.back().value_or(*packet.time) >
                longest_pause + context_.reply_window) {
            scan(side, true);
        }
        if (side.direction != packet.kind) {
            flush_damage(side);
        }
    }
    Side& side = sides_.at(static_cast<std::size_t>(packet.kind));
    context_.timed = packet.time.has_value();
    context_.baud = packet.baud;
    for (Bytes rest = packet.bytes; !rest.empty();
         rest = rest.subspan(std::min(rest.size(), window))) {
        const Bytes part = rest.first(std::min(rest.size(), window));
        side.held.insert(side.held.end(), part.begin(), part.end());
        side.times.resize(side.held.size(), packet.time);
        scan(side, false);
    }
}

void Transcript::finish() {
    for (Side& side : sides_) {
        scan(side, true);
    }
}

void Transcript::describe(const Packet& packet) {
    Description description = parse_description(packet.bytes);
    protocol_ = protocol_.empty() ? description["protocol"] : protocol_;
    context_.dialect = description["dialect"];
    context_.reply_window =
        1us *
        std::clamp(std::strtol(description["reply_window_us"].c_str(), nullptr, 10), 0L, 1L << 30U);
    Item item{Kind::description, packet.time, packet.time, {}, {.what = "link"}};
    for (const char* key : {"link", "protocol", "port", "dialect", "rtio"}) {
        std::string value = description[key];
        std::ranges::replace(value, '"', '\'');
        item.meaning.add(key, "{}", in_quotes(value));
    }
    emit_(item);
}

void Transcript::scan(Side& side, bool ended) {
    while (!side.held.empty()) {
        context_.sent = side.direction == Kind::sent;
        context_.since_sent = side.times.front().value_or(last_sent_) - last_sent_;
        context_.until_last = side.times.back().value_or(last_sent_) - last_sent_;
        Meaning meaning = decoder_->examine(side.held, context_);
        rtiod::Finding& finding = meaning.finding;
        if (finding.size == 0 && (!ended || side.held.size() <= decoder_->shared_end())) {
            break;
        }
        if (finding.size == 0) {
            // Only its start is dropped: it may have swallowed a whole frame.
            const bool idle = std::ranges::all_of(side.held, rtiod::is_idle_byte);
            meaning = {{idle ? Found::nothing : Found::damage, 1, "the frame stops short"}};
        }
        const auto size = static_cast<std::ptrdiff_t>(finding.size);
        const std::size_t shown =
            finding.size + (finding.found == Found::frame ? decoder_->shared_end() : 0);
        const Bytes bytes = Bytes{side.held}.first(shown);
        Item item{side.direction,
                  side.times.front(),
                  side.times[shown - 1],
                  {bytes.begin(), bytes.end()},
                  meaning};
        side.held.erase(side.held.begin(), side.held.begin() + size);
        side.times.erase(side.times.begin(), side.times.begin() + size);
        if (finding.found == Found::frame) {
            flush_damage(side);
            if (side.direction == Kind::sent && item.end) {
                last_sent_ = *item.end;
                context_.sent_size = item.bytes.size();
            }
            emit_(item);
        } else if (finding.found == Found::damage || side.damage) {
            add_damage(
                side, std::move(item),
                finding.found == Found::damage && finding.problem != rtiod::skip({}).problem);
        }
    }
    if (ended) {
        flush_damage(side);
    }
}

/// A damaged frame is given up a few bytes at a time, and shown whole.
void Transcript::add_damage(Side& side, Item item, bool begins_frame) {
    const bool follows_noise =
        side.damage && side.damage->meaning.finding.problem == rtiod::skip({}).problem;
    const bool after_pause = side.damage && item.begin &&
                             *item.begin - side.damage->end.value_or(*item.begin) > longest_pause;
    if (after_pause ||
        (begins_frame && (follows_noise || (side.damage && side.damage->bytes.size() > 8)))) {
        flush_damage(side);
    }
    if (side.damage) {
        side.damage->bytes.insert(side.damage->bytes.end(), item.bytes.begin(), item.bytes.end());
        side.damage->end = item.end;
    } else if (item.meaning.finding.found == Found::damage) {
        item.meaning = {
            item.meaning.finding, "garbage", {}, std::string{item.meaning.finding.problem}};
        side.damage = std::move(item);
    }
}

void Transcript::flush_damage(Side& side) {
    if (const auto damage = std::exchange(side.damage, std::nullopt)) {
        emit_(*damage);
    }
}

}  // namespace decode

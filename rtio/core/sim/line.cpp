#include "rtio/core/sim/line.hpp"

#include "rtio/core/arguments.hpp"

namespace sim {
namespace {

/// Bytes arrive in groups, as from a UART's FIFO. The first comes alone, to mark the frame's start.
constexpr std::size_t chunk_size = 8;

}  // namespace

std::shared_ptr<const bool> Air::transmit(const std::string& area, Time start, Time end) {
    Transmission& other = last[area];
    const auto jammed = std::make_shared<bool>(start < other.end);
    if (*jammed) {
        *other.jammed = true;
    }
    other = end > other.end ? Transmission{end, jammed} : other;
    return jammed;
}

std::string_view Line::help() {
    return R"(Any line. N is a number of frames (default 1), or a lasting share such as 10%:
  drop LINK [N]           lose frames from the devices
  deafen LINK [N]         lose frames to the devices
  corrupt LINK [N]        flip a bit in frames from the devices
  truncate LINK [N]       cut them short
  repeat LINK [N]         send them twice
  delay LINK MS [N]       send them late
  noise LINK [BYTES]      send random bytes
  inject LINK HEX...      send exactly these bytes
  echo LINK on|off        return what rtiod sends, as a two-wire adapter does
  float LINK on|off       put FF and 00 around each frame, as an undriven line does
  rate LINK BAUD          garble both ways while the port has any other rate; 0 for never.
                          A fire panel begins with its own
  cut LINK, mend LINK     break the cable, and join it
  cut LINK to|from        break only the pair to the devices, or the one from them
  unplug LINK, plug LINK  take the port itself away, and bring it back
)";
}

Time Line::carry_in(Time now, Bytes bytes) {
    const Time start = std::max(now, in_free_);
    in_free_ = start + time_of(bytes.size());
    if (echo_) {
        queue(start, bytes);
    }
    return cut_in_ || is_mistuned() || strikes(deafen_) ? never : in_free_;
}

Time Line::carry_out(Time start, Bytes frame) {
    if (cut_out_ || strikes(drop_)) {
        return start + time_of(frame.size());
    }
    ByteString bytes{frame.begin(), frame.end()};
    if (strikes(corrupt_)) {
        // In its second half, since some protocols do not mind damage to their preamble.
        bytes[bytes.size() - 1 - random_() % (bytes.size() / 2 + 1)] ^= 1U << random_() % 8;
    }
    if (is_mistuned()) {
        std::ranges::generate(bytes, [this] { return random_(); });
    }
    if (strikes(truncate_)) {
        bytes.resize(1 + random_() % std::max<std::size_t>(bytes.size() - 1, 1));
    }
    if (floating_) {
        bytes.insert(bytes.begin(), {0x00, 0xFF});
        bytes.insert(bytes.end(), {0xFF, 0x00});
    }
    start += strikes(delay_) ? delay_by_ : Duration{};
    busy_from_ = start >= out_free_ ? start + time_of(1) : busy_from_;
    out_free_ = queue(std::max(start, out_free_), bytes);
    if (strikes(repeat_)) {
        out_free_ = queue(out_free_, bytes);
    }
    return out_free_;
}

ByteString Line::take(Time now) {
    ByteString bytes;
    for (; deadline() <= now; chunks_.pop_front()) {
        bytes.insert(bytes.end(), chunks_.front().second.begin(), chunks_.front().second.end());
    }
    return bytes;
}

bool Line::obey(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    for (const auto& [name, fault] : {std::pair{"drop", &drop_},
                                      {"deafen", &deafen_},
                                      {"corrupt", &corrupt_},
                                      {"truncate", &truncate_},
                                      {"repeat", &repeat_}}) {
        if (verb == name) {
            *fault = read_fault(instruction, 0);
            return true;
        }
    }
    if (verb == "delay") {
        delay_by_ = 1ms * instruction.number(0, "milliseconds", 0, 60'000);
        delay_ = read_fault(instruction, 1);
    } else if (verb == "noise") {
        ByteString bytes(instruction.number(0, "a number of bytes", 1, 65536, 16));
        std::ranges::generate(bytes, [this] { return random_(); });
        queue(now, bytes);
    } else if (verb == "inject") {
        std::string text = instruction.word(0, "bytes in hex");
        for (const std::string& word : std::span{instruction.words}.subspan(1)) {
            text += word;
        }
        const auto bytes = rtiod::parse_hex(text);
        if (!bytes) {
            throw BadInstruction{"inject needs pairs of hex digits"};
        }
        carry_out(now, *bytes);
    } else if (verb == "rate") {
        devices_baud_ = instruction.number(0, "a rate", 0, 4'000'000);
    } else if (verb == "echo" || verb == "float") {
        (verb == "echo" ? echo_ : floating_) = instruction.is_on(0);
    } else if (verb == "cut" && !instruction.words.empty()) {
        constexpr std::array<std::string_view, 2> ways{"to", "from"};
        (instruction.choice(0, ways) == 0 ? cut_in_ : cut_out_) = true;
    } else if (verb == "cut" || verb == "mend") {
        cut_in_ = cut_out_ = verb == "cut";
    } else if (verb == "unplug" || verb == "plug") {
        plugged_.fill(verb == "plug");
    } else {
        return false;
    }
    return true;
}

Line::Fault Line::read_fault(const Instruction& instruction, std::size_t index) {
    if (index >= instruction.words.size() || !instruction.words[index].ends_with('%')) {
        return {instruction.number(index, "a number of frames", 0, INT32_MAX, 1), 0};
    }
    Instruction share = instruction;
    share.words[index].pop_back();
    return {0, share.number(index, "a percentage", 0, 100)};
}

bool Line::strikes(Fault& fault) {
    if (fault.count > 0) {
        --fault.count;
        return true;
    }
    return fault.percent > 0 && std::cmp_less(random_() % 100, fault.percent);
}

Duration Line::time_of(std::size_t bytes) const {
    return baud_ == 0 ? Duration{} : rtiod::wire_time(bytes, baud_);
}

Time Line::queue(Time start, Bytes bytes) {
    for (std::size_t from = 0; from < bytes.size();) {
        const std::size_t step = from == 0 ? 1 : chunk_size;
        const std::size_t to = baud_ == 0 ? bytes.size() : std::min(from + step, bytes.size());
        const Time due = start + time_of(to);
        const Bytes chunk = bytes.subspan(from, to - from);
        chunks_.emplace(std::ranges::upper_bound(chunks_, due, {}, [](auto& c) { return c.first; }),
                        due, ByteString{chunk.begin(), chunk.end()});
        from = to;
    }
    return start + time_of(bytes.size());
}

}  // namespace sim

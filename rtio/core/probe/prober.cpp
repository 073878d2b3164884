#include "rtio/core/probe/prober.hpp"

namespace rtiod::commission {
namespace {

/// What a USB adapter's latency timer, and what a serial server and its network, may add.
constexpr Duration adapter_delay = 20ms;
constexpr Duration server_delay = 100ms;

}  // namespace

bool Line::set_baud(std::uint32_t baud) {
    const bool set = baud == baud_ || !has_rate() || wire_.set_baud(baud);
    baud_ = set ? baud : 0;
    return set;
}

ByteString Line::ask(Bytes request, Duration window) {
    if (!request.empty()) {
        wire_.send(request);
    }
    const Duration delay = wire_.is_remote() ? server_delay : adapter_delay;
    const Time sent = wire_.now() + wire_time(request.size() + 1, baud_);
    Time end = sent + window + delay;
    const Time limit = end + wire_time(128, baud_);
    ByteString heard;
    for (ByteString bytes; wire_.now() < limit && !(bytes = wire_.receive(end)).empty();) {
        if (heard.empty() && !request.empty() && !std::ranges::all_of(bytes, is_idle_byte)) {
            slowest_ = std::max(slowest_, wire_.now() - sent);
        }
        heard.insert(heard.end(), bytes.begin(), bytes.end());
        end = std::clamp(wire_.now() + wire_time(16, baud_) + delay, end, limit);
    }
    const auto echo = std::search(heard.begin(), heard.end(), request.begin(), request.end());
    heard.erase(echo, echo == heard.end() ? echo : echo + std::ssize(request));
    spoke_at_ = spoke_at_ != 0 || std::ranges::all_of(heard, is_idle_byte) ? spoke_at_ : baud_;
    return heard;
}

std::string Line::delay_key() const {
    // Half of the shortest window is left for the devices, and for a bad day.
    if (!wire_.is_remote() && slowest_ < 25ms) {
        return "";
    }
    return fmt::format("extra_delay_ms = {}\n",
                       (std::max<Duration>(2 * slowest_, 50ms) + 9ms) / 10ms * 10);
}

std::string one_key_a_line(std::string_view keys) {
    std::string lines{keys};
    for (std::size_t at = 0; (at = lines.find(", ", at)) != std::string::npos;) {
        lines.erase(at, 1)[at] = '\n';
    }
    return lines + '\n';
}

std::string baud_key(const Line& line, std::uint32_t baud) {
    return fmt::format("baud = {}{}\n", baud,
                       line.has_rate() ? "" : "  # Correct it if the serial server has another.");
}

}  // namespace rtiod::commission

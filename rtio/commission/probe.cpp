#include "rtio/commission/probe.hpp"

#include <charconv>
#include <deque>
#include <numeric>
#include <set>

#include "rtio/core/probe/prober.hpp"

namespace rtiod::commission {
namespace {

constexpr std::uint32_t usual_baud = 9600;
/// What a USB adapter's latency timer, and what a serial server and its network, may add.
constexpr Duration adapter_delay = 20ms;
constexpr Duration server_delay = 100ms;

/// How much longer it then listens at that rate.
constexpr std::size_t patient_rounds = 10;

struct Step {
    Prober* prober;
    Guess guess;
};

std::deque<Step> plan(std::span<const std::unique_ptr<Prober>> probers, const Line& line,
                      const ProbeOptions& options) {
    std::deque<Step> steps;
    for (const auto& prober : probers) {
        const auto rates = prober->rates();
        const std::uint32_t only = options.baud != 0 || line.has_rate() ? options.baud
                                   : rates.size() == 1                  ? rates[0]
                                                                        : usual_baud;
        for (const std::uint32_t baud : rates) {
            const bool wanted = (only == 0 || baud == only) &&
                                (options.protocol.empty() || options.protocol == prober->kind());
            for (const Guess& guess : wanted ? prober->guesses(baud) : std::vector<Guess>{}) {
                steps.push_back({prober.get(), guess});
            }
        }
    }
    if (steps.empty()) {
        throw ConfigError{
            fmt::format("--baud: {} is no rate of {}", options.baud,
                        options.protocol.empty() ? "any protocol" : options.protocol)};
    }
    std::ranges::stable_sort(steps, {}, [](const Step& step) {
        return std::pair{step.guess.rank, step.guess.baud != usual_baud};
    });
    return steps;
}

/// Before the first request at a rate: two controllers on one line would garble each other.
void give_way(std::span<const std::unique_ptr<Prober>> probers, Bytes heard) {
    for (const auto& prober : probers) {
        if (prober->hears_controller(heard)) {
            throw std::runtime_error{
                fmt::format("another controller is polling this line ({}); disconnect it first",
                            prober->kind())};
        }
    }
}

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
    const Duration delay = has_rate() ? adapter_delay : server_delay;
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
    if (has_rate() && slowest_ < 25ms) {
        return "";
    }
    return fmt::format("extra_delay_ms = {}\n",
                       (std::max<Duration>(2 * slowest_, 50ms) + 9ms) / 10ms * 10);
}

std::optional<Discovery> probe(Wire& wire, const ProbeOptions& options) {
    const std::array probers{seek_panel(options), seek_ipp(options), seek_star(options)};
    Line line{wire};
    const std::deque<Step> all = plan(probers, line, options);
    std::deque<Step> steps = all;
    const Duration total =
        std::accumulate(steps.begin(), steps.end(), Duration{},
                        [](Duration sum, const Step& s) { return sum + s.guess.cost; });
    std::set<std::uint32_t> found_free;
    bool listening_first = false;
    for (Duration done{}; !steps.empty(); steps.pop_front()) {
        // What speaks and is not understood may be a panel: at another rate, or one that seldom
        // polls.
        if (line.spoke_at() != 0 && !std::exchange(listening_first, true)) {
            const auto again = std::ranges::find_if(all, [&](const Step& step) {
                return step.guess.passive && step.guess.baud == line.spoke_at();
            });
            if (again != all.end()) {
                steps.insert(steps.end(), patient_rounds, *again);
            }
            std::stable_partition(steps.begin(), steps.end(),
                                  [](const Step& step) { return step.guess.passive; });
        }
        const auto& [prober, guess] = steps.front();
        options.progress(
            std::min(1.0 * done / total, 1.0),
            fmt::format("{} {}{}", guess.passive ? "listening for" : "asking for", prober->kind(),
                        line.has_rate() ? fmt::format(" at {} baud", guess.baud) : ""));
        done += guess.cost;
        if (!line.set_baud(guess.baud)) {
            continue;
        }
        if (!guess.passive && found_free.insert(guess.baud).second) {
            give_way(probers, line.ask({}, 1200ms));
        }
        if (prober->attempt(line, guess)) {
            Discovery found = prober->survey(line, guess);
            found.keys.insert(0, line.delay_key());
            return found;
        }
    }
    return std::nullopt;
}

std::vector<std::uint16_t> parse_addresses(std::string_view list) {
    const auto fail = [list] {
        throw ConfigError{
            fmt::format("--addresses: {} is no list of reader addresses; write 1 to 65535 as in "
                        "1-32,100,0xFFFF",
                        in_quotes(list))};
    };
    const auto number = [&](std::string_view text) {
        const bool prefixed = equal_ignoring_case(text.substr(0, 2), "0x");
        const int base = prefixed || equal_ignoring_case(text, "FFFF") ? 16 : 10;
        text.remove_prefix(prefixed ? 2 : 0);
        std::uint16_t value = 0;
        if (std::from_chars(text.begin(), text.end(), value, base).ptr != text.end() ||
            value == 0) {
            fail();
        }
        return value;
    };
    std::set<std::uint16_t> addresses;
    for (std::size_t from = 0; from <= list.size();) {
        const std::string_view range = list.substr(from, list.find(',', from) - from);
        const std::size_t dash = range.find('-');
        const unsigned first = number(range.substr(0, dash));
        const unsigned last =
            dash == std::string_view::npos ? first : number(range.substr(dash + 1));
        if (last < first) {
            fail();
        }
        for (unsigned address = first; address <= last; ++address) {
            addresses.insert(address);
        }
        from += range.size() + 1;
    }
    return {addresses.begin(), addresses.end()};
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

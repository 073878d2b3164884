#include "rtio/commission/probe.hpp"

#include <charconv>
#include <deque>
#include <numeric>
#include <set>

#include "base/program.hpp"
#include "rtio/core/port_spec.hpp"

namespace rtiod::commission {
namespace {

/// How much longer it then listens at that rate.
constexpr std::size_t patient_rounds = 10;

struct Candidate {
    std::string_view kind;
    std::unique_ptr<Prober> prober;
};

struct Step {
    const Candidate* candidate;
    Guess guess;
};

std::deque<Step> plan(std::span<const Candidate> candidates, const Line& line,
                      const ProbeOptions& options) {
    std::deque<Step> steps;
    for (const Candidate& candidate : candidates) {
        const auto& [kind, prober] = candidate;
        const auto rates = prober->rates();
        const std::uint32_t only = options.baud != 0 || line.has_rate() ? options.baud
                                   : rates.size() == 1                  ? rates[0]
                                                                        : usual_baud;
        for (const std::uint32_t baud : rates) {
            const bool wanted = (only == 0 || baud == only) &&
                                (options.protocol.empty() || options.protocol == kind);
            for (const Guess& guess : wanted ? prober->guesses(baud) : std::vector<Guess>{}) {
                steps.push_back({&candidate, guess});
            }
        }
    }
    if (steps.empty()) {
        throw base::UsageError{
            fmt::format("--baud: {} is no rate of {}", options.baud,
                        options.protocol.empty() ? "any protocol" : options.protocol)};
    }
    std::ranges::stable_sort(steps, {}, [](const Step& step) {
        return std::pair{step.guess.rank, step.guess.baud != usual_baud};
    });
    return steps;
}

/// Before the first request at a rate: two controllers on one line would garble each other.
void give_way(std::span<const Candidate> candidates, Bytes heard) {
    for (const auto& [kind, prober] : candidates) {
        if (prober->hears_controller(heard)) {
            throw std::runtime_error{fmt::format(
                "another controller is polling this line ({}); disconnect it first", kind)};
        }
    }
}

}  // namespace

std::optional<Discovery> probe(Wire& wire, const ProbeOptions& options) {
    std::vector<Candidate> candidates;
    for (const auto& [kind, part] : registered<ProbePart>()) {
        candidates.push_back({kind, part->make(options)});
    }
    Line line{wire};
    const std::deque<Step> all = plan(candidates, line, options);
    std::deque<Step> steps = all;
    const Duration total =
        std::accumulate(steps.begin(), steps.end(), Duration{},
                        [](Duration sum, const Step& s) { return sum + s.guess.cost; });
    std::set<std::uint32_t> found_free;
    bool listening_first = false;
    for (Duration done{}; !steps.empty(); steps.pop_front()) {
        // What speaks unasked and is not understood may have another rate, or speak seldom.
        if (line.spoke_at() != 0 && !std::exchange(listening_first, true)) {
            for (std::size_t round = 0; round < patient_rounds; ++round) {
                std::ranges::copy_if(all, std::back_inserter(steps), [&](const Step& step) {
                    return step.guess.passive && step.guess.baud == line.spoke_at();
                });
            }
            std::stable_partition(steps.begin(), steps.end(),
                                  [](const Step& step) { return step.guess.passive; });
        }
        const auto& [candidate, guess] = steps.front();
        const auto& [kind, prober] = *candidate;
        options.progress(
            std::min(1.0 * done / total, 1.0),
            fmt::format("{} {}{}", guess.passive ? "listening for" : "asking for", kind,
                        line.has_rate() ? fmt::format(" at {} baud", guess.baud) : ""));
        done += guess.cost;
        if (!line.set_baud(guess.baud)) {
            continue;
        }
        if (!guess.passive && found_free.insert(guess.baud).second) {
            give_way(candidates, line.ask({}, 1200ms));
        }
        if (prober->attempt(line, guess)) {
            Discovery found = prober->survey(line, guess);
            found.kind = kind;
            found.keys.insert(0, line.delay_key());
            return found;
        }
    }
    return std::nullopt;
}

std::vector<std::uint16_t> parse_addresses(std::string_view list) {
    const auto fail = [list] {
        throw base::UsageError{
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

}  // namespace rtiod::commission

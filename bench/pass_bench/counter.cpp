#include "bench/pass_bench/counter.hpp"

#include <fmt/core.h>
#include <valgrind/callgrind.h>

#include <stdexcept>
#include <thread>

#include "bench/pass_bench/count_request.hpp"

namespace bench {
namespace {

[[gnu::noinline]] void spin(std::uint64_t rounds) {
    for (; rounds > 0; --rounds) {
        asm volatile("nop");
    }
}

[[gnu::noinline]] std::uint64_t count_spin(std::uint64_t rounds) {
    const std::uint64_t before = instructions_so_far();
    spin(rounds);
    return instructions_so_far() - before;
}

}  // namespace

std::uint64_t instructions_so_far() {
    return VALGRIND_DO_CLIENT_REQUEST_EXPR(0, count_request, 0, 0, 0, 0, 0);
}

void check_counter() {
    constexpr std::uint64_t rounds = 1'000'000;
    const std::uint64_t once = count_spin(rounds);
    const std::uint64_t twice = count_spin(2 * rounds);
    const std::uint64_t before = instructions_so_far();
    std::thread{spin, rounds}.join();
    const std::uint64_t elsewhere = instructions_so_far() - before;
    // A round is the nop, a jump, and what else the compiler chooses.
    const std::uint64_t more = twice - once;
    if (more % rounds != 0 || more < 2 * rounds || more > 16 * rounds || elsewhere >= rounds) {
        throw std::runtime_error{fmt::format(
            "{} rounds of a loop count as {} instructions, twice as many as {}, and those of "
            "another thread as {}; run this through tools/bench",
            rounds, once, twice, elsewhere)};
    }
}

void begin_profile() {
    CALLGRIND_START_INSTRUMENTATION;
    // The calls that were under way when the last profile ended have left costs behind.
    CALLGRIND_ZERO_STATS;
    CALLGRIND_TOGGLE_COLLECT;
}

void end_profile(std::uint64_t pass) {
    CALLGRIND_TOGGLE_COLLECT;
    const std::string title = fmt::format("pass {}", pass);
    CALLGRIND_DUMP_STATS_AT(title.c_str());
    CALLGRIND_STOP_INSTRUMENTATION;
}

}  // namespace bench

// Hands the target that RTIO_FUZZ_TARGET names to libFuzzer, with its mutator.
// RTIO_FUZZ_SEEDS names a directory to write its seeds into first.
// RTIO_FUZZ_SHOW has each input printed as a script before it is run.
#include <fmt/ranges.h>

#include <cstdlib>
#include <fstream>

#include "tests/fuzz/mutator.hpp"

#if FMT_VERSION / 10000 == 9
// Debian's libfmt has this too, but g++ and clang++ mangle its name differently.
template void fmt::detail::vformat_to<char>(buffer<char>&, string_view, format_args, locale_ref);
#endif

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t max_size);

namespace {

using fuzz::Script;

fuzz::Target& target() {
    static const auto chosen = [] {
        const char* name = std::getenv("RTIO_FUZZ_TARGET");
        if (name == nullptr || std::ranges::count(fuzz::target_names, name) == 0) {
            fmt::print(stderr, "set RTIO_FUZZ_TARGET to one of {}\n",
                       fmt::join(fuzz::target_names, ", "));
            std::_Exit(2);
        }
        return fuzz::make_target(name);
    }();
    return *chosen;
}

/// Made only on demand, so that a replay counts no line that only the making of seeds has reached.
const std::vector<Script>& seeds() {
    static const std::vector<Script> all = target().seeds();
    return all;
}

std::size_t write(const Script& script, std::uint8_t* out, std::size_t max_size) {
    const fuzz::ByteString bytes = script.encode(max_size);
    std::ranges::copy(bytes, out);
    return bytes.size();
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    target();
    if (const char* directory = std::getenv("RTIO_FUZZ_SEEDS")) {
        for (std::size_t number = 0; number < seeds().size(); ++number) {
            std::ofstream{fmt::format("{}/seed-{}", directory, number)}
                << rtio::shm::as_text(seeds()[number].encode());
        }
    }
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const bool shows = std::getenv("RTIO_FUZZ_SHOW") != nullptr;
    const Script script = Script::decode({data, size});
    if (shows) {
        fmt::print(stderr, "{}", script.text());
    }
    target().run(script);
    return 0;
}

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
    static const fuzz::Mutator mutator{target(), seeds(), LLVMFuzzerMutate};
    static fuzz::Dice dice{seed};  // Seeding one for each call would cost more than some targets.
    Script script = Script::decode({data, size});
    mutator.mutate(script, dice);
    return write(script, data, max_size);
}

extern "C" std::size_t LLVMFuzzerCustomCrossOver(const std::uint8_t* data, std::size_t size,
                                                 const std::uint8_t* other, std::size_t other_size,
                                                 std::uint8_t* out, std::size_t max_size,
                                                 unsigned seed) {
    static fuzz::Dice dice{seed};
    // libFuzzer would splice as often as it mutates, and scripts would only grow. 0 declines.
    if (!dice.chance(10)) {
        return 0;
    }
    Script script = Script::decode({data, size});
    fuzz::Mutator::splice(script, Script::decode({other, other_size}), dice);
    return write(script, out, max_size);
}

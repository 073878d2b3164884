// Runs the real loop through the story at one size, under valgrind, and prints the longest pass of
// each phase. bench/passes.py starts it and makes the figure.
#include "base/program.hpp"
#include "bench/pass_bench/counter.hpp"
#include "bench/pass_bench/meter.hpp"
#include "rtio/loop/loop.hpp"

namespace bench {
namespace {

using namespace rtiod;

/// As run_service() does, but with the loop on the main thread.
void run_loop(const Size& size, const SiteConfig& config, Listeners& listeners,
              const std::set<std::uint64_t>& to_profile) {
    const ServiceConfig& service = config.service;
    RunDir run_dir{service};
    const shm::Mapping memory = run_dir.draft_image({config.directory, service.events});
    const shm::Image image{memory.bytes()};

    const std::size_t records = config.directory.tables.size();
    Log log{256 + records};
    const auto to_loop = std::make_shared<LoopQueue>(2 * (records + service.max_clients));
    PortOpener ports{config, to_loop, log};
    StateStore store{service.state_dir, records, *to_loop};
    MemoryStore memory_store{service.state_dir, run_dir, image.header().memory, log, *to_loop};
    ControlListener listener{service, run_dir, image, *to_loop, log};
    ReloadNotices reloads;
    const UtcOffset utc_offset;
    listener.listen();
    run_dir.publish_image();
    const std::jthread admitting{[&](const std::stop_token& token) {
        const Wakeup ending;
        const std::stop_callback on_stop{token, [&] { ending.signal(); }};
        while (!token.stop_requested()) {
            listener.serve({ending.fd()}, 1h);
        }
    }};
    await_other_threads();

    use_virtual_clocks(true);
    const auto loop = std::make_unique<Loop>(
        config, image,
        Workers{log, *to_loop, ports, store, memory_store, listener, reloads, utc_offset});
    memory_store.start();
    World world{size, config, listeners, [&] { to_loop->post(Stop{}); }};
    Meter meter{world, to_profile};
    replace_waits(meter);
    loop->prepare();
    hold_wakeups();
    loop->run();
    meter.finish();
    loop->finish();
    // The workers are joined with a real time limit.
    use_virtual_clocks(false);
}

int run(const std::vector<std::string>& words) {
    if (words.size() < 2) {
        throw base::UsageError{"usage: pass-bench DIVISOR DIRECTORY [PASS_TO_PROFILE...]"};
    }
    std::set<std::uint64_t> to_profile;
    for (const std::string& word : std::span{words}.subspan(2)) {
        to_profile.insert(std::stoull(word));
    }
    if (to_profile.empty()) {
        check_counter();
    }
    const Size size(std::stoul(words[0]));
    Listeners listeners;
    SiteConfig config = parse_site(
        "site.toml",
        site_file(size, words[1], [&](const std::string& link) { return listeners.open(link); }));
    // Nothing can spin until a clock that stands still.
    config.service.lead = {};
    run_loop(size, config, listeners, to_profile);
    return 0;
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    return rtio::base::run_program("pass-bench", [&] {
        return bench::run({argv + 1, argv + argc});
    });
}

#include <fcntl.h>
#include <gmock/gmock.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include <deque>
#include <filesystem>
#include <random>
#include <thread>

#include "shm/channel.hpp"
#include "shm/control.hpp"
#include "shm/image.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
namespace shm = rtio::shm;
using testing::HasSubstr;

std::string small_site() {
    return ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16");
}

/// A client that goes round the library.
struct Raw {
    explicit Raw(const Rig& rig) : socket{shm::make_control_socket()} {
        const rtio::base::Fd directory{open((rig.dir / "run").c_str(), O_PATH)};
        const sockaddr_un address = shm::control_address(directory);
        rtio::base::check(
            connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "connect");
        greeting = shm::receive_greeting(socket);
    }

    void ring() const { eventfd_write(greeting.doorbell.get(), 1); }

    rtio::base::Fd socket;
    shm::Greeting greeting;
};

struct BadClients : testing::Test {
    Rig rig{small_site()};

    void SetUp() override { rig.start(); }
    /// An alarm comes in, and a well-behaved client's command goes out.
    void expect_service_as_usual() {
        rig.sim->type("alarm north/pm1/tamper");
        EXPECT_TRUE(rig.becomes("north/pm1/tamper", "true"));
        EXPECT_TRUE(eventually([&] { return rig.client.set("north/rom/relays/1", true).ok(); }));
    }
};

TEST_F(BadClients, GarbageAndWildPositionsOnlyCostThatClientItsPlace) {
    std::mt19937 random{1};
    for (int round = 0; round < 200; ++round) {
        const Raw raw{rig};
        if (raw.greeting.refusal.empty()) {
            const shm::Channel channel{raw.greeting.memory};
            shm::ChannelLayout& layout = channel.layout();
            std::ranges::generate(layout.request_bytes,
                                  [&] { return random() % 3 == 0 ? random() % 64 : 0; });
            layout.replies.taken = round % 4 == 0 ? random() : 0;
            layout.requests.written = random() % (round % 2 == 0 ? 40'000 : UINT32_MAX);
            raw.ring();
            std::this_thread::sleep_for(2ms);
        }
    }
    EXPECT_TRUE(rig.service->says("its command ring is corrupt"));
    expect_service_as_usual();
    EXPECT_EQ(rig.show("north/rom/relays"), "1");
}

TEST_F(BadClients, AFloodOfCommandsIsHeldToTheStatedRate) {
    const Raw raw{rig};
    const shm::Channel channel{raw.greeting.memory};
    std::atomic<long> replies = 0;
    const auto start = std::chrono::steady_clock::now();
    {
        const std::jthread flood{[&](const std::stop_token& stop) {
            shm::RingWriter out{channel.layout().requests, channel.layout().request_bytes};
            shm::RingReader in{channel.layout().replies, channel.layout().reply_bytes};
            const std::string message =
                shm::encode(shm::Request{1, INT64_MAX, "north/pm1", "ping"});
            for (std::array<char, 1024> buffer{}; !stop.stop_requested();
                 std::this_thread::sleep_for(20us)) {
                while (out.push({message})) {
                }
                raw.ring();
                while (!in.pop(buffer).value().empty()) {
                    ++replies;
                }
            }
        }};
        expect_service_as_usual();
    }
    EXPECT_GT(replies, 100);
    EXPECT_LE(replies, 200 * (2 + (std::chrono::steady_clock::now() - start) / 100ms));
}

TEST_F(BadClients, OfAThousandConnectionsAllButSixtyFourAreToldWhyNot) {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    std::vector<Raw> crowd;
    crowd.reserve(1000);
    for (int n = 0; n < 1000; ++n) {
        ASSERT_THAT(crowd.emplace_back(rig).greeting.refusal,
                    testing::Conditional(n < 64, "", HasSubstr("limit of 64")));
    }
    crowd.pop_back();
    crowd.erase(crowd.begin());
    expect_service_as_usual();
}

TEST_F(BadClients, AThousandSleepingReadersAllGetTheAlarm) {
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    std::atomic<int> told = 0;
    std::vector<std::jthread> readers;
    readers.reserve(1000);
    for (int n = 0; n < 1000; ++n) {
        readers.emplace_back([&told, watch = rig.client.watch("north/pm1/tamper")]() mutable {
            while (const auto event = watch.next(120s)) {
                if (event->value().is_set()) {
                    ++told;
                    return;
                }
            }
        });
    }
    expect_service_as_usual();
    readers.clear();
    EXPECT_EQ(told, 1000);
}

TEST_F(BadClients, OnesThatAreKilledOrStoppedAtAnyMomentHoldUpNobody) {
    std::deque<Process> stopped;
    for (int round = 0; round < 150; ++round) {
        Process& client = stopped.emplace_back(rig.ctl({"send", "north/pm1", "ping"}));
        std::this_thread::sleep_for(50us * round);
        kill(client.pid(), SIGSTOP);
        if (round % 10 != 0) {
            stopped.pop_back();
        }
    }
    expect_service_as_usual();
}

TEST_F(BadClients, ACutOrForeignImageIsAnErrorAndNoCrash) {
    const TempDir copy;
    const std::string image = read_text(rig.dir / "run/image");
    for (const std::string& content : {std::string{}, image.substr(0, 300),
                                       image.substr(0, image.size() - 1), std::string(4096, 'x')}) {
        write_text(copy / "image", content);
        const Finished get = run({rtioctl_program, "--dir", copy.path(), "get"});
        EXPECT_EQ(get.status, 1);
        EXPECT_THAT(get.output, HasSubstr("/image: it"));
    }
}

TEST_F(BadClients, FilesRemovedUnderTheRunningServiceAreNoticed) {
    fs::remove(rig.dir / "run/control");
    fs::remove_all(rig.dir / "state");
    expect_service_as_usual();
    fs::remove(rig.dir / "run/image");
    EXPECT_TRUE(rig.service->says("image has been removed"));
    EXPECT_EQ(rig.show("north/up"), "true") << "those already attached go on";
}

TEST(Permissions, AReaderCannotWriteOrCommandAndAnOutsiderCannotRead) {
    if (geteuid() != 0) {
        GTEST_SKIP() << "needs root, to become other users";
    }
    Rig rig{small_site(), "read_group = \"60001\"\ncommand_group = \"60002\""};
    fs::permissions(rig.dir.path(), fs::perms::others_exec | fs::perms::others_read,
                    fs::perm_options::add);
    rig.start();
    ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
    // In the child itself, since the build directory may be closed to other users.
    const auto rights_of = [&](const std::vector<gid_t>& groups) {
        return run({"true"},
                   [&] {
                       become(60000, 60000, groups);
                       rtio::Client client{rig.dir / "run"};
                       const bool reads = open((rig.dir / "run/image").c_str(), O_RDONLY) >= 0 &&
                                          client.status().alive;
                       const bool writes = open((rig.dir / "run/image").c_str(), O_RDWR) >= 0;
                       const bool commands = client.send("north", "flush").ok();
                       dprintf(STDOUT_FILENO, "%s%s%s", reads ? "r" : "-", writes ? "w" : "-",
                               commands ? "c" : "-");
                       _exit(0);
                   })
            .output;
    };
    EXPECT_EQ(rights_of({}), "---");
    EXPECT_EQ(rights_of({60001}), "r--");
    EXPECT_EQ(rights_of({60001, 60002}), "r-c");
}

TEST_F(BadClients, NoneCanTakeAPageFromUnderTheRealTimeThread) {
    const Raw raw{rig};
    const shm::Channel channel{raw.greeting.memory};
    const auto punch = [&] {
        fallocate(raw.greeting.memory.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0,
                  sizeof(shm::ChannelLayout));
        madvise(&channel.layout(), sizeof(shm::ChannelLayout), MADV_REMOVE);
    };
    expect_service_as_usual();
    const std::int64_t before = realtime_page_faults(*rig.service);
    for (int round = 0; round < 50; ++round) {
        punch();
        raw.ring();
        std::this_thread::sleep_for(5ms);
    }
#ifndef __SANITIZE_ADDRESS__
    EXPECT_EQ(realtime_page_faults(*rig.service), before);
#endif
    EXPECT_GE(before, 0);
    EXPECT_TRUE(rig.client.set("north/rom/relays/2", true).ok());
}

TEST_F(BadClients, AReaderThatSpoilsTheWakeUpsIsCountedAndNamedAndNoEventIsLost) {
    const rtio::base::Fd file{open((rig.dir / "run/image").c_str(), O_RDONLY)};
    const shm::Mapping mapping{file.get(), shm::Mapping::Access::read};
    const shm::Image image{mapping.bytes()};
    const std::jthread spoiler{[&](const std::stop_token& stop) {
        for (std::uint32_t other = 0; !stop.stop_requested();) {
            const timespec until = rtio::base::to_timespec(
                (std::chrono::steady_clock::now() + 200ms).time_since_epoch());
            syscall(SYS_futex, &image.events().futex(), FUTEX_WAIT_REQUEUE_PI,
                    image.events().futex().load(), &until, &other, 0);
        }
    }};
    rtio::Watch watch = rig.client.watch_all({"north/dialect"}, {.commands = true});
    EXPECT_TRUE(eventually([&] {
        rig.client.send("north/none", "none");
        return watch.next(30s) && rig.client.failed_wakes() > 0;
    }));
    EXPECT_TRUE(rig.service->says("priority inheritance"));
    EXPECT_THAT(run(rig.ctl({"--json", "status"})).output,
                testing::ContainsRegex(R"("failed_wakes":[1-9])"));
}

}  // namespace
}  // namespace test

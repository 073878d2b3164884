// The library in a program that forks, waits for signals or cancels its threads.
#include <gmock/gmock.h>
#include <poll.h>
#include <rtio/rtio.h>
#include <sys/wait.h>

#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

struct LibraryInAProcess : testing::Test {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16")};

    void SetUp() override {
        rig.start();
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
    }

    static pid_t fork_to(const std::function<bool()>& succeeds) {
        const pid_t child = fork();
        if (child == 0) {
            alarm(60);
            _exit(succeeds() ? 0 : 1);
        }
        return child;
    }
    static int status_of(pid_t child) {
        int status = -1;
        waitpid(child, &status, 0);
        return status;
    }
    /// As an event loop does.
    static rtio::Event next_by_descriptor(rtio::Watch& watch) {
        for (;;) {
            pollfd readable{watch.descriptor(), POLLIN, 0};
            poll(&readable, 1, -1);
            if (std::optional<rtio::Event> event = watch.poll()) {
                return *event;
            }
        }
    }
};

TEST_F(LibraryInAProcess, ADescriptorThatWasTakenBeforeAForkWorksInTheChild) {
    std::optional<rtio::Watch> watch = rig.client.watch("north/pm1/tamper");
    watch->descriptor();
    ASSERT_FALSE(watch->poll());
    const pid_t child = fork_to([&] {
        return next_by_descriptor(*watch).value().is_set() &&
               rig.client.set("north/rom/relays/1", true).ok() &&
               (next_by_descriptor(*watch), true);
    });
    // As daemon() ends the parent.
    watch.reset();
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(rig.becomes("north/rom/relays", "1"));
    rig.service->stop(SIGKILL);
    EXPECT_EQ(status_of(child), 0);
}

TEST_F(LibraryInAProcess, ParentAndChildCommandWithOneClientAndEachGetsItsOwnOutcomes) {
    ASSERT_TRUE(rig.client.set("north/rom/relays/1", true).ok());
    const auto is_refused_by_name = [&](const std::string& name) {
        bool all = true;
        for (int round = 0; round < 50; ++round) {
            all = rig.client.send(name, "ping").reason.find(name) != std::string::npos && all;
        }
        return all;
    };
    const pid_t child = fork_to([&] { return is_refused_by_name("child"); });
    EXPECT_TRUE(is_refused_by_name("parent"));
    EXPECT_EQ(status_of(child), 0);
}

TEST_F(LibraryInAProcess, ItsThreadLeavesEverySignalToTheProgram) {
    EXPECT_EQ(status_of(fork_to([&] {
                  rtio::Watch watch = rig.client.watch("north/pm1/tamper");
                  watch.descriptor();
                  watch.poll();
                  sigset_t term;
                  sigemptyset(&term);
                  sigaddset(&term, SIGTERM);
                  pthread_sigmask(SIG_BLOCK, &term, nullptr);
                  kill(getpid(), SIGTERM);
                  // Time for any other thread to take it.
                  std::this_thread::sleep_for(500ms);
                  int taken = 0;
                  return sigwait(&term, &taken) == 0;
              })),
              0);
}

// AddressSanitizer's own record of the stack does not survive a cancellation.
#ifndef __SANITIZE_ADDRESS__
TEST_F(LibraryInAProcess, AThreadThatWaitsForEverCanBeCancelled) {
    for (const std::string& run_dir : {rig.dir / "run", rig.dir / "none"}) {
        rtio_client* client = nullptr;
        rtio_watch* watch = nullptr;
        const char* const path = "north/pm1/tamper";
        ASSERT_EQ(rtio_open(run_dir.c_str(), &client), RTIO_OK);
        ASSERT_EQ(rtio_watch_open(client, &path, 1, 0, &watch), RTIO_OK);
        pthread_t waiter{};
        pthread_create(
            &waiter, nullptr,
            [](void* its) -> void* {
                for (rtio_event* event = nullptr;; rtio_event_free(event)) {
                    rtio_watch_next(static_cast<rtio_watch*>(its), -1, &event);
                }
            },
            watch);
        std::this_thread::sleep_for(200ms);
        pthread_cancel(waiter);
        void* result = nullptr;
        const timespec limit{time(nullptr) + 30, 0};
        ASSERT_EQ(pthread_timedjoin_np(waiter, &result, &limit), 0);
        EXPECT_EQ(result, PTHREAD_CANCELED);
        rtio_watch_close(watch);
        rtio_close(client);
    }
}
#endif

TEST_F(LibraryInAProcess, AliveFollowsTheService) {
    EXPECT_TRUE(rig.client.alive());
    EXPECT_FALSE(rtio::Client{rig.dir / "none"}.alive());
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_TRUE(rig.client.alive());
    rig.service->stop(SIGKILL);
    EXPECT_TRUE(eventually([&] { return !rig.client.alive(); }));
    rig.start_service();
    EXPECT_TRUE(rig.client.alive());
}

}  // namespace
}  // namespace test

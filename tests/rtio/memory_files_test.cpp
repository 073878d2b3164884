// The memory's real files, under kills and on disks that fail.
#include <gmock/gmock.h>
#include <sys/wait.h>

#include <boost/interprocess/anonymous_shared_memory.hpp>
#include <csignal>
#include <filesystem>
#include <random>
#include <thread>

#include "rtio/core/memory/memory.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using testing::ContainsRegex;
using testing::HasSubstr;

constexpr const char* detector = "fire/1/detection/2/17/1";
constexpr const char* detector_alarm = "fire/1/detection/2/17/1/alarm";

/// The panel has told of an alarm, and will not again.
struct Burning : Rig {
    Burning() : Rig{panel_link("", "@/fire")} {
        start("fire");
        sim->type(fmt::format("alarm {}", detector));
        EXPECT_TRUE(becomes(detector_alarm, "true"));
        sim->type(fmt::format("remove {}", detector));
        EXPECT_TRUE(eventually([&] { return is_on_disk(); }));
    }
    bool is_on_disk() const {
        return fs::is_regular_file(file) && read_text(file).find(detector) != std::string::npos;
    }
    void kill_service() {
        service->stop(SIGKILL);
        service.reset();
    }
    std::string doctor() const { return run(ctl({"doctor"})).output; }

    const std::string file = dir / "state/memory";
    const std::string cells = dir / "run/memory";
};

TEST(MemoryFiles, EitherAloneBringsAnAlarmBack) {
    Burning rig;
    for (const std::string& lost : {rig.cells, rig.file, rig.cells}) {
        rig.kill_service();
        ASSERT_TRUE(fs::remove(lost));
        rig.start_service();
        EXPECT_EQ(rig.show(detector_alarm), "true stale");
        EXPECT_TRUE(eventually([&] { return rig.is_on_disk(); }));
    }
    EXPECT_THAT(rig.doctor(), ContainsRegex("ok +memory"));
}

TEST(MemoryFiles, AfterAStopTheDiskAloneCounts) {
    Burning rig;
    rig.service->stop();
    EXPECT_FALSE(fs::exists(rig.cells));
    rig.start_service();
    EXPECT_EQ(rig.show(detector_alarm), "true stale");
}

TEST(MemoryFiles, OneThatCannotBeReadIsSetAsideLoggedAndFoundByDoctor) {
    for (const auto& [text, problem] : {std::pair{"rtio-memory 1\ngarbage\n", "is damaged"},
                                        {"rtio-memory 1\nfire/1/det", "stops short"},
                                        {"rtio-memory 2\n", "is from a later version"}}) {
        Burning rig;
        rig.service->stop();
        write_text(rig.file, text);
        rig.start_service();
        EXPECT_TRUE(rig.service->says(fmt::format("{} {}", rig.file, problem)));
        EXPECT_TRUE(eventually([&, bad = text] { return read_text(rig.file) != bad; }));
        EXPECT_EQ(read_text(rig.file + ".damaged"), text);
        EXPECT_THAT(rig.doctor(), ContainsRegex("FAIL +memory .*damaged"));
    }
}

TEST(MemoryFiles, SoIsADirectoryOrAHugeFileInItsPlace) {
    for (const bool is_directory : {true, false}) {
        Burning rig;
        rig.kill_service();
        if (is_directory) {
            fs::remove(rig.file);
            fs::create_directory(rig.file);
        } else {
            fs::resize_file(rig.file, std::uintmax_t{200} << 30U);
        }
        rig.start_service();
        EXPECT_TRUE(rig.service->says(rig.file + " cannot be read"));
        EXPECT_TRUE(eventually([&] {
            std::error_code not_yet;
            return fs::file_size(rig.file, not_yet) < 1000 && rig.is_on_disk();
        }));
    }
}

TEST(MemoryFiles, OneThatIsOverwrittenUnderTheServiceIsWrittenAgain) {
    Burning rig;
    write_text(rig.file, "rtio-memory 1\n");
    EXPECT_TRUE(eventually([&] { return rig.is_on_disk(); }));
}

TEST(MemoryFiles, DamagedCellsGiveWayToTheDisk) {
    Burning rig;
    rig.kill_service();
    fs::resize_file(rig.cells, 5000);
    rig.start_service();
    EXPECT_TRUE(rig.service->says(rig.cells + " is damaged"));
    EXPECT_EQ(rig.show(detector_alarm), "true stale");
}

TEST(MemoryFiles, ADiskThatRefusesIsLoggedAndTriedAgainAndHoldsUpNoAlarm) {
    Burning rig;
    fs::rename(rig.dir / "state", rig.dir / "moved");
    write_text(rig.dir / "state", "");
    rig.sim->type("alarm fire/1/detection/2/18/1");
    EXPECT_TRUE(rig.becomes("fire/1/detection/2/18/1/alarm", "true"));
    EXPECT_TRUE(rig.service->says("cannot write " + rig.file));
    EXPECT_THAT(rig.doctor(), ContainsRegex("FAIL +memory .*cannot be written"));
    fs::remove(rig.dir / "state");
    EXPECT_TRUE(rig.service->says("is written again"));
    EXPECT_THAT(read_text(rig.file), HasSubstr("fire/1/detection/2/18/1 "));
}

TEST(MemoryFiles, WhatTheSiteFileHasNoPlaceForIsNamedInTheLog) {
    Burning rig;
    rig.service->stop();
    std::string site = read_text(rig.site_file);
    write_text(rig.site_file, site.replace(site.find("\"fire\""), 6, "\"hall\""));
    rig.start_service();
    EXPECT_TRUE(rig.service->says(fmt::format("it is forgotten: {} status=01", detector)));
}

/// RTIO_KILLS=200 is the long form.
TEST(MemoryFiles, KillsAtRandomMomentsForgetNoAlarmAndDropNoSiren) {
    const char* chosen = std::getenv("RTIO_KILLS");
    const int kills = chosen != nullptr ? std::stoi(chosen) : 5;
    Rig rig{
        ipp_link("", "@/north") + ipp_device("rom", 2, "rom8", "on_start = \"normal\"") +
        panel_link("baud = 115200", "@/fire") +
        zone("hall", {detector_alarm}, "relays = [\"north/rom/relays/1\"]\non_stale = \"hold\"")};
    rig.start("fire");
    rig.sim->type(fmt::format("alarm {}", detector));
    ASSERT_TRUE(rig.becomes("north/rom/relays/1", "true"));
    rig.sim->type(fmt::format("remove {}", detector));
    std::mt19937 random{std::random_device{}()};
    std::vector<std::string> standing{detector_alarm};
    for (int kill = 0; kill < kills; ++kill) {
        const std::string device = fmt::format("fire/1/detection/3/{}/1", kill);
        rig.sim->type("alarm " + device);
        ASSERT_TRUE(rig.becomes(device + "/alarm", "true"));
        rig.sim->type("remove " + device);
        standing.push_back(device + "/alarm");
        for (int change = 0; change < 100; ++change) {
            rig.sim->type(fmt::format("status fire/1/detection/4/{}/1 {}", change % 7, change % 2));
        }
        // One run in three lives long enough to poll the relays.
        std::this_thread::sleep_for(1ms * (random() % (kill % 3 == 0 ? 3000 : 300)));
        rig.service->stop(SIGKILL);
        rig.service.reset();
        rig.start_service();
        for (const std::string& point : standing) {
            ASSERT_EQ(rig.show(point), "true stale") << point << " after kill " << kill;
        }
        ASSERT_EQ(rig.show("north/rom/relays_wanted/1"), "true");
    }
    ASSERT_TRUE(rig.becomes("north/rom/relays/1", "true"));
    EXPECT_THAT(rig.sim->output(), testing::Not(HasSubstr("moves to normal")));
    EXPECT_FALSE(fs::exists(rig.dir / "run/memory.damaged"));
}

TEST(MemoryFiles, AWriterThatIsKilledAtAnyInstructionLeavesEachCellWhole) {
    namespace memory = rtiod::memory;
    constexpr std::size_t size = 8192;
    for (int kill = 0; kill < 300; ++kill) {
        const auto shared = boost::interprocess::anonymous_shared_memory(size);
        const std::span bytes{static_cast<std::byte*>(shared.get_address()), size};
        bool has_news = false;
        memory::Cells cells{bytes, 2, 1500, has_news};
        memory::CellId cell = memory::no_cell;
        const std::array lines{std::string(1400, 'a'), std::string(1500, 'b')};
        cells.write(cell, lines[1]);
        const pid_t writer = fork();
        ASSERT_GE(writer, 0);
        if (writer == 0) {
            for (std::size_t turn = 0;; ++turn) {
                cells.write(cell, lines[turn % 2]);
            }
        }
        std::this_thread::sleep_for(1ms);
        ::kill(writer, SIGKILL);
        waitpid(writer, nullptr, 0);
        std::span<const std::byte> rest = bytes;
        std::vector<std::string> found;
        ASSERT_TRUE(memory::Cells::read(rest, found));
        ASSERT_THAT(found, testing::ElementsAre(testing::AnyOfArray(lines)));
    }
}

}  // namespace
}  // namespace test

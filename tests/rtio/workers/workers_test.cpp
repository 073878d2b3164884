#include <fcntl.h>
#include <gtest/gtest.h>

#include <fstream>

#include "base/toml/text_file.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/state_file.hpp"

namespace test {
namespace {

TEST(Log, DropsAndCountsLinesWhileItIsStalled) {
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe(ends.data()), 0);
    const rtio::base::Fd saved{dup(STDERR_FILENO)};
    dup2(ends[1], STDERR_FILENO);
    {
        rtiod::Log log{16};
        for (int line = 0; line < 1000; ++line) {
            log.from_realtime(std::string(400, 'x'));
        }
        EXPECT_GT(log.dropped(), 500);
        dup2(saved.get(), STDERR_FILENO);
        std::vector<char> stuck(65536);
        fcntl(ends[0], F_SETFL, O_NONBLOCK);
        std::ignore = read(ends[0], stuck.data(), stuck.size());
    }
}

struct StateFile : testing::Test {
    std::filesystem::path directory = testing::TempDir() + "rtio-state-" + std::to_string(getpid());
    std::filesystem::path path = directory / "north.rom.relays";
    void TearDown() override { std::filesystem::remove_all(directory); }
};

// Every later release must go on reading exactly these bytes.
constexpr std::string_view version_1 = "rtio-state 1\nvalue 00000201\ncrc32 432BC84D\n";

TEST_F(StateFile, IsWrittenAndReadAsVersion1) {
    EXPECT_EQ(rtiod::read_state_file(path).state, rtiod::Recalled::State::absent);
    ASSERT_EQ(rtiod::write_state_file(path, 0x0201), 0);
    EXPECT_EQ(rtio::config::read_file(path), version_1);
    EXPECT_EQ(rtiod::read_state_file(path).value, 0x0201);
}

TEST_F(StateFile, WithAnyByteChangedOrMissingIsDamagedAndKept) {
    std::filesystem::create_directories(directory);
    for (std::size_t at = 0; at < version_1.size(); ++at) {
        std::string changed{version_1};
        changed[at] ^= 1;
        for (const std::string& text : {changed, changed.substr(0, at)}) {
            std::filesystem::remove(path);
            std::filesystem::remove(path.string() + ".damaged");
            std::ofstream{path} << text;
            ASSERT_EQ(rtiod::read_state_file(path).state, rtiod::Recalled::State::damaged);
            ASSERT_EQ(rtio::config::read_file(path.string() + ".damaged"), text);
        }
    }
}

}  // namespace
}  // namespace test

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>

#include "tests/support/process.hpp"

namespace test {
namespace {

using testing::HasSubstr;

/// What the lint says of a tree in which `source` includes `target`; empty if it passes.
std::string complaint(const std::string& source, const std::string& target,
                      const std::string& spelling = "") {
    const TempDir dir;
    for (const std::string& file : {source, target}) {
        std::filesystem::create_directories(std::filesystem::path{dir / file}.parent_path());
        std::ofstream{dir / file} << "#include <vector>\n";
    }
    std::ofstream{dir / source} << "#include "
                                << (spelling.empty() ? '"' + target + '"' : spelling);
    const Finished lint = run({"python3", "-B", SOURCE_DIR "/tools/check_layers.py", source},
                              [&] { std::filesystem::current_path(dir / ""); });
    EXPECT_EQ(lint.status, lint.output.empty() ? 0 : 1);
    return lint.output;
}

TEST(Layers, AnIncludeMayPointDownOrStayInItsFolder) {
    EXPECT_EQ(complaint("rtio/site/a.cpp", "rtio/zones/b.hpp"), "");
    EXPECT_EQ(complaint("rtio/protocols/ipp/a.cpp", "rtio/protocols/ipp/b.hpp"), "");
    EXPECT_EQ(complaint("rtio/core/a.cpp", "rtio/core/sim/b.hpp"), "");
    EXPECT_EQ(complaint("bench/a.cpp", "tests/support/b.hpp"), "");
}

TEST(Layers, OneThatPointsUpOrSidewaysFailsHoweverItIsSpelt) {
    EXPECT_EQ(complaint("rtio/core/a.cpp", "rtio/site/b.hpp"),
              "rtio/core/a.cpp:1: includes rtio/site/b.hpp, but rtio/site/ does not stand below "
              "rtio/core/\n");
    EXPECT_NE(complaint("rtio/core/a.cpp", "rtio/site/b.hpp", "\"../site/b.hpp\""), "");
    EXPECT_NE(complaint("shm/a.cpp", "clients/lib/include/rtio/b.hpp", "<rtio/b.hpp>"), "");
    EXPECT_NE(complaint("rtio/protocols/ipp/a.cpp", "rtio/protocols/star/b.hpp"), "");
    EXPECT_NE(complaint("rtio/protocols/ipp/a.cpp", "rtio/zones/b.hpp"), "");
    EXPECT_THAT(complaint("clients/mqtt/a.cpp", "rtio/core/b.hpp"), HasSubstr("only the image"));
    EXPECT_THAT(complaint("tools/sim/a.cpp", "rtio/protocols/ipp/b.hpp"), HasSubstr("no protocol"));
    EXPECT_THAT(complaint("rtio/misc/a.cpp", "base/b.hpp"), HasSubstr("in no layer"));
}

TEST(Layers, AProtocolOfTheTestsStandsWhereTheProductsDo) {
    EXPECT_EQ(complaint("tests/protocols/beam/a.cpp", "rtio/core/b.hpp"), "");
    EXPECT_EQ(complaint("tests/protocols/a.cpp", "tests/support/b.hpp"), "");
    EXPECT_NE(complaint("tests/protocols/beam/a.cpp", "rtio/site/b.hpp"), "");
    EXPECT_NE(complaint("tests/protocols/beam/a.cpp", "tests/support/b.hpp"), "");
    EXPECT_THAT(complaint("rtio/site/a.cpp", "tests/protocols/beam/b.hpp"), HasSubstr("no test"));
}

}  // namespace
}  // namespace test

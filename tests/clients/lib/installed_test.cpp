// What a user gets from `meson install`, used as a user would: from outside the checkout.
#include <gmock/gmock.h>

#include <filesystem>
#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::HasSubstr;

struct Installed : testing::Test {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16") +
            zone("gate", {"north/pm1/cable_a"}, "label = \"Main gate\"")};
    TempDir root{std::filesystem::temp_directory_path()};  // /dev/shm may forbid running programs.

    void SetUp() override {
        const Finished installed =
            run({"meson", "install", "-C", BUILD_DIR, "--no-rebuild", "--destdir", root.path()});
        ASSERT_EQ(installed.status, 0) << installed.output;
        rig.start();
        rig.sim->type("alarm north/pm1/cable_a/17-18");
        ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "17-18"));
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
    }

    Words shell(const std::string& script) const {
        return {"bash", "-ec",
                fmt::format("cd {0}; export RTIO_DIR={1} PKG_CONFIG_SYSROOT_DIR={0}\n"
                            "lib=$(dirname $(find {0} -name librtio.so)); examples=$(dirname "
                            "$(find {0} -name watch.c))\n"
                            "export PKG_CONFIG_PATH=$lib/pkgconfig PYTHONPATH=$(find {0} -name "
                            "dist-packages)\n{2}",
                            root.path(), rig.dir / "run", script)};
    }

    void follows_an_alarm(const std::string& example) {
        const Process program{shell(example + " north/pm1/tamper follow")};
        ASSERT_TRUE(program.says("north/pm1/tamper = false (good)")) << program.output();
        rig.sim->type("alarm north/pm1/tamper");
        EXPECT_TRUE(program.says("north/pm1/tamper = true (good)"));
        rig.service->stop();
        EXPECT_TRUE(program.says("down"));
    }
};

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)  // Its runtime must come first.

TEST_F(Installed, TheCExampleBuildsAndFollowsAPoint) {
    follows_an_alarm(
        "cc -std=c99 -Wall -Wextra -Wpedantic -Werror $examples/watch.c $(pkg-config --cflags "
        "--libs rtio) -o watch\n"
        "LD_LIBRARY_PATH=$lib exec ./watch");
}

TEST_F(Installed, TheCppExampleBuildsAndFollowsAPoint) {
    follows_an_alarm(
        "c++ -std=c++20 -Wall -Wextra -Werror $examples/watch.cpp $(pkg-config --cflags --libs "
        "rtio) -o watch\n"
        "LD_LIBRARY_PATH=$lib exec ./watch");
}

TEST_F(Installed, ThePythonExampleFollowsAPoint) {
    follows_an_alarm("exec python3 $examples/watch.py");
}

TEST_F(Installed, ThePythonModuleMirrorsTheVerbs) {
    rig.sim->type("alarm north/pm1/cable_b_fault");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_b_fault", "true"));
    const Finished tests =
        run(shell("python3 -B " SOURCE_DIR "/tests/clients/python/python_test.py"));
    EXPECT_THAT(tests.output, testing::AllOf(HasSubstr("Ran 6 tests"), testing::EndsWith("OK\n")));
}

TEST_F(Installed, TheLibraryExportsItsApiAloneAndNeedsOnlyTheRuntimes) {
    const std::string exported =
        run(shell("nm -DC --defined-only $lib/librtio.so | cut -d' ' -f3-")).output;
    const std::regex api{
        R"((rtio_\w+@@|RTIO_|typeinfo for rtio::Error|rtio::((Client|Point|Watch|Tap|Value|Histogram)::)?[~\w]+(\[abi:cxx11\]|=|<<)?\().*)"};
    std::istringstream lines{exported};
    for (std::string line; std::getline(lines, line);) {
        EXPECT_TRUE(std::regex_match(line, api)) << line;
    }
    const std::string header = read_text(SOURCE_DIR "/clients/lib/include/rtio/rtio.h");
    const std::regex function{R"((rtio_\w+)\()"};
    for (auto found = std::sregex_iterator{header.begin(), header.end(), function};
         found != std::sregex_iterator{}; ++found) {
        EXPECT_THAT(exported, HasSubstr(found->str(1) + "@@RTIO_C_0.1"));
    }
    EXPECT_EQ(run(shell("objdump -p $lib/librtio.so | awk '/NEEDED|SONAME/ {print $2}' | grep -Ev "
                        "'^(libstdc|libgcc|lib[cm]\\.|ld-)'"))
                  .output,
              "librtio.so.0\n");
}

#endif

TEST(ImageLayout, AReaderWrittenFromTheManualSeesWhatTheLibrarySees) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(6) + panel_link("", "@/fire") +
            zone("all", {"fire/alarm"})};
    rig.start("fire");
    rig.sim->type("alarm north/d1/cable_b/216");
    rig.sim->type("alarm fire/1/detection/2/17/1");
    ASSERT_TRUE(rig.becomes("north/d1/cable_b", "216"));
    ASSERT_TRUE(rig.becomes("north/d6/tamper", "false"));
    ASSERT_TRUE(rig.becomes("zone/all", "true"));
    // Its device is then stale through its parent's gate alone.
    rig.sim->type("unplug fire");
    ASSERT_TRUE(rig.becomes("fire/1/detection/2/17/1/alarm", "true stale"));
    std::string ours;
    std::string theirs;
    eventually(
        [&] {
            ours = std::regex_replace(run(rig.ctl({"--json", "get"})).output,
                                      std::regex{R"(,"time".*)"}, "}");
            theirs =
                run({"python3", SOURCE_DIR "/tests/shm/image_reader.py", rig.dir / "run/image"})
                    .output;
            return ours == theirs;
        },
        10s);
    EXPECT_EQ(theirs, ours);
    EXPECT_THAT(theirs,
                HasSubstr(R"({"point":"north/d1/cable_b","value":[216],"quality":"good"})"));
}

}  // namespace
}  // namespace test

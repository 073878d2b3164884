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

    /// What a user does by that section of the manual: each block that begins with a file's name
    /// is saved, and each other one is run. It is installed under another root than usual, and pip
    /// has no network.
    std::string recipe(const std::string& heading) const {
        const std::string manual = read_text(SOURCE_DIR "/docs/client.md");
        const std::size_t start = manual.find("\n### " + heading + "\n") + 1;
        const std::string section = manual.substr(start, manual.find("\n##", start) - start);
        std::string script =
            "export CMAKE_PREFIX_PATH=$PWD/usr/local PIP_NO_INDEX=1 PIP_NO_CACHE_DIR=1 "
            "PIP_FIND_LINKS=/usr/share/python-wheels LD_LIBRARY_PATH=$lib PATH=/usr/bin:/bin\n"
            "mkdir -p project; cd project\n";
        const std::regex block{R"(```(\w+)\n(?:# (\S+)\n)?([^`]*)```)"};
        for (auto found = std::sregex_iterator{section.begin(), section.end(), block};
             found != std::sregex_iterator{}; ++found) {
            script += (*found)[2].matched
                          ? fmt::format("cat >{} <<'END'\n{}END\n", found->str(2), found->str(3))
                      : found->str(1) == "sh" ? found->str(3)
                                              : "";
        }
        script =
            std::regex_replace(script, std::regex{"/usr/share/doc/rtio/examples"}, "$$examples");
        return std::regex_replace(script, std::regex{R"(https://example\.org)"},
                                  "file://" + root.path());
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

TEST_F(Installed, TheManualsRecipeForMesonWorks) {
    EXPECT_THAT(run(shell(recipe("Meson"))).output, HasSubstr("north/up = true (good)"));
}

TEST_F(Installed, TheManualsRecipeForCmakeWorksInCppAndInC) {
    EXPECT_THAT(run(shell(recipe("CMake"))).output, HasSubstr("north/up = true (good)"));
    EXPECT_THAT(
        run(shell("rm -r project\n" +
                  std::regex_replace(std::regex_replace(recipe("CMake"), std::regex{"CXX"}, "C"),
                                     std::regex{R"(\.cpp)"}, ".c")))
            .output,
        HasSubstr("north/up = true (good)"));
}

TEST_F(Installed, TheManualsRecipeForPipWorksAndSaysWhatIsMissing) {
    const std::string repository =
        "unset PYTHONPATH; git init -q rtio.git; (cd " SOURCE_DIR
        " && cp -r --parents pyproject.toml clients/python $OLDPWD/rtio.git)\n"
        "git -C rtio.git add .; git -C rtio.git -c user.name=t -c user.email=t@localhost commit "
        "-qm t\n";
    EXPECT_THAT(run(shell(repository + recipe("pip"))).output, testing::EndsWith("\nTrue\n"));
    const std::string python = "unset PYTHONPATH; project/venv/bin/python -c ";
    EXPECT_EQ(run(shell("export LD_LIBRARY_PATH=$lib; " + python +
                        "'import rtio, importlib.metadata as m; print(m.version(\"rtio\"), "
                        "rtio.__version__)'"))
                  .output,
              RTIO_VERSION " " RTIO_VERSION "\n");
    EXPECT_THAT(run(shell("export RTIO_LIBRARY=/nonexistent; " + python + "'import rtio'")).output,
                HasSubstr("ImportError: rtio needs its C library: install the package librtio0"));
}

TEST_F(Installed, TheManualsRecipeForAsyncioWorks) {
    const Process program{
        shell(std::regex_replace(recipe("asyncio"), std::regex{"\npython3"}, "\nexec python3 -u"))};
    ASSERT_TRUE(program.says("done")) << program.output();
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(program.says("north/pm1/tamper True good"));
}

TEST_F(Installed, TheAsyncioExampleHasARelayFollowAPoint) {
    const Process program{
        shell("exec python3 $examples/watch_async.py north/pm1/tamper north/rom/relays/8")};
    ASSERT_TRUE(program.says("= False: done")) << program.output();
    rig.sim->type("offline north/pm1");
    EXPECT_TRUE(rig.becomes("north/rom/relays", "8"));
}

TEST_F(Installed, ThePythonExampleFollowsAPoint) {
    follows_an_alarm("exec python3 $examples/watch.py");
}

TEST_F(Installed, ThePythonModuleMirrorsTheVerbs) {
    rig.sim->type("alarm north/pm1/cable_b_fault");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_b_fault", "true"));
    const Finished tests =
        run(shell("python3 -B " SOURCE_DIR "/tests/clients/python/python_test.py"));
    EXPECT_THAT(tests.output, testing::AllOf(HasSubstr("Ran 8 tests"), testing::EndsWith("OK\n")));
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

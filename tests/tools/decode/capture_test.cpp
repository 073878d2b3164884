#include <gmock/gmock.h>

#include <filesystem>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

std::string decoded(Words words) {
    words.insert(words.begin(), decode_program);
    return run(words).output;
}

struct Capture : testing::Test {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2")};
    std::string file = rig.dir / "north.pcap";

    bool shows(const std::string& text) const {
        return eventually([&] { return decoded({file}).find(text) != std::string::npos; });
    }
};

TEST_F(Capture, HoldsBothDirectionsOpensAfterAKillAndReplays) {
    rig.start();
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    Process capture{rig.ctl({"capture", "north", "-w", file})};
    ASSERT_TRUE(capture.says("capturing"));
    rig.sim->type("corrupt north");
    ASSERT_TRUE(shows("REJECTED: wrong checksum"));
    rig.sim->type("alarm north/pm1/cable_a/17-18");
    ASSERT_TRUE(shows("< pm2 poll reply address=1 cable_a=17,18"));
    capture.stop(SIGKILL);

    EXPECT_THAT(decoded({file}), Not(HasSubstr("warning")));
    const Finished tshark = run({"env", "WIRESHARK_PLUGIN_DIR=/nonexistent", "tshark", "-r", file,
                                 "-T", "fields", "-e", "data.data"});
    EXPECT_EQ(tshark.status, 0);
    EXPECT_THAT(tshark.output, HasSubstr("0101000000e10000fffffffffe01fe00080100fef7"));
    EXPECT_THAT(decoded({"--replay", rig.site_file, file}),
                HasSubstr("north/pm1/cable_a/17 = true (good)"));

    run({"tshark", "-r", file, "-F", "pcapng", "-w", file + "ng"});
    EXPECT_EQ(decoded({file + "ng"}), decoded({file}));
    fs::resize_file(file, fs::file_size(file) - 3);
    const Finished cut = run({decode_program, file});
    EXPECT_EQ(cut.status, 0);
    EXPECT_THAT(cut.output,
                testing::AllOf(HasSubstr("> pm2 poll address=1"), HasSubstr("is cut off")));
}

TEST_F(Capture, FollowsARestartAndReadsTheHistoryOfADeadService) {
    rig.start();
    Process capture{rig.ctl({"capture", "north", "-w", file})};
    ASSERT_TRUE(capture.says("capturing"));
    rig.service->stop(SIGKILL);
    rig.start_service();
    EXPECT_TRUE(shows("port closed"));
    EXPECT_TRUE(shows("> flush address=all"));
    EXPECT_EQ(capture.stop(SIGINT), 0);

    rig.service->stop();
    EXPECT_EQ(run(rig.ctl({"capture", "north", "-w", file})).status, 3);
    EXPECT_EQ(run(rig.ctl({"capture", "south", "-w", file})).status, 2);
    EXPECT_TRUE(shows("port closed")) << "a capture that cannot begin leaves the file alone";
    EXPECT_EQ(run(rig.ctl({"capture", "north", "--history", "-w", file})).status, 0);
    EXPECT_THAT(decoded({file}), ContainsRegex("port opened\n.*> flush address=all"));
    EXPECT_THAT(run(rig.ctl({"capture", "north", "--history", "-w", "/dev/full"})).output,
                HasSubstr("No space"));
}

TEST_F(Capture, NamesAFrameThatIsSoundInAnotherDialect) {
    rig.start();
    rig.sim->type("inject north FF FF FF FF FE 0B FE 08 00 06 00 EA FD");
    ASSERT_TRUE(eventually([&] { return rig.counter("frame_errors") > 0; }));
    run(rig.ctl({"capture", "north", "--history", "--seconds", "0.2", "-w", file}));
    EXPECT_THAT(decoded({file}),
                ContainsRegex("# byte_order = \"little\", checksum_from = "
                              "\"delimiter\"\n[^\n]*REJECTED: it is in another dialect"));
}

TEST_F(Capture, NamesALateReply) {
    rig.start();
    const Process capture{rig.ctl({"capture", "north", "-w", file})};
    ASSERT_TRUE(capture.says("capturing"));
    rig.sim->type("delay north 200 100%");
    EXPECT_TRUE(shows("after the request, beyond its slot"));
}

TEST(Decode, TellsEachProtocolAndItsFieldsFromHex) {
    const std::vector<std::pair<std::string, std::string>> frames{
        {"FF FF FF FF FE FE 0B 00 16 00 06 01 00 00 11 22 33 44 55 4E 6F 72 74 68 00 FB CF",
         R"(info reply address=11 type=pm2 mac=00:11:22:33:44:55 tag="North")"},
        {"0xFF,0xFF,0xFF,0xFF,0xFE,0x02,0xFE,0x00,0x0A,0x02,0x00,0x02,0x01,0xFE,0xF0",
         "rom16 poll address=2 relays=1,10"},
        {"02 00 0A 00 01 80 16 44 80 00 00 D5 31 03",
         "status reply reader=1 status=rs485,battery_fault,channel_1_in_use"},
        {"02 00 09 00 01 A0 15 40 80 05 C7 BF 03", "error=05h (the result is not ready)"},
        {"02 00 24 00 01 C0 15 40 80 01 01 01 19 48 48 10 10 10 2F 10 80 33 09 93 01 05 02 14 80 "
         "00 00 00 00 02 03 12 34 B1 8A 03",
         "packet=1/1 seals=IADA01052719(10h,tampered:"},
        {"EB 00 00 02 00 EC EC 11 01 00 02 00 00 00 EC ED 01 00 01 1A 01 1F 08 00 00 99 EC EC EB",
         "serial=235 device=1/detection/2/236/1 code=0001h (alarm) time=2026-01-31T08:00:00"},
        {"e03407000202010003 0101", "messages point=1 status=1"},
        {"02 00 06 00 01 00 16 88 43 03",
         "garbage  REJECTED: wrong CRC\n    02 00 06 00 01 00 16 88 43 03\n"},
        {"FF FF FF FF FE 0B FE 00 08 01", "REJECTED: the frame stops short"},
    };
    for (const auto& [hex, meaning] : frames) {
        EXPECT_THAT(decoded({hex}), HasSubstr(meaning));
    }
    EXPECT_THAT(decoded({"--json", "EB 00 01 02 00 01 45 FC EB"}),
                testing::StartsWith(R"({"frame":"poll","fields":[{"to":"centre"})"));
}

TEST(Decode, ReadsHexFilesAndNamesWhatIsWrongWithOthers) {
    const TempDir dir;
    write_text(dir / "hex", "\xEF\xBB\xBF# A poll\r\nEB 00 01 02\r\n00 01 45 FC EB\r\n");
    EXPECT_THAT(decoded({dir / "hex"}), HasSubstr("poll to=centre equipment=iscs serial=1"));
    write_text(dir / "hex", "EB\n0G\n");
    EXPECT_THAT(decoded({dir / "hex"}), HasSubstr("hex:2: \"0G\" is not pairs of hex digits"));
    for (const std::string& input :
         {dir / "hex", dir / "missing.pcap", dir.path(), std::string{"11 22"}}) {
        EXPECT_EQ(run({decode_program, input}).status, 2) << input;
    }
}

/// To add one, see docs/troubleshooting.md. They are also what pins the format of a capture.
TEST(Captures, ReplayAsTheyDidWhenTheyWereMade) {
    int count = 0;
    for (fs::path file : fs::directory_iterator{SOURCE_DIR "/tests/captures"}) {
        if (const std::string capture = file; file.extension() == ".pcap") {
            const std::string expected = read_text(file.replace_extension(".txt"));
            const fs::path site = fs::exists(file.replace_extension(".toml"))
                                      ? file
                                      : file.parent_path() / "site.toml";
            EXPECT_EQ(decoded({"--replay", site, capture}), expected) << capture;
            ++count;
        }
    }
    EXPECT_GE(count, 4);
}

/// The values of `field` in the packets that `filter` selects, as Wireshark has them.
std::string dissected(const std::string& capture, const std::string& filter,
                      const std::string& field) {
    // Without the plugins of this computer, among which ours may be.
    return run({"sh", "-c",
                fmt::format(
                    "WIRESHARK_PLUGIN_DIR=/nonexistent tshark -X lua_script:{} -r {} -Y '{}' "
                    "-T fields -e {} 2>&1 | grep -v 'as user \"root' | xargs",
                    BUILD_DIR "/tools/wireshark/rtio.lua", capture, filter, field)})
        .output;
}

/// Of one packet in a capture of that protocol for each piece of hex, all received.
std::string capture_of(const TempDir& dir, const std::string& protocol, const Words& pieces) {
    std::string text = "0000 01 05 00 00 00 00 00 00";
    for (const char c : "protocol=" + protocol + "\n") {
        text += fmt::format(" {:02X}", c);
    }
    text += "\n";
    for (const std::string& piece : pieces) {
        text += "0000 01 00 00 00 00 00 00 00 " + piece + "\n";
    }
    write_text(dir / "hex", text);
    run({"text2pcap", "-l", "147", dir / "hex", dir / "capture"});
    return dir / "capture";
}

TEST(Wireshark, ReadsLiteralFramesAcrossPacketsAndPassesOnNoDamagedOne) {
    const TempDir dir;
    std::string file = capture_of(dir, "ipp",
                                  {"FF FF FF FF FE FE 03 00 0B 06", "00 03 00 00 FE EA",
                                   "FF FF FF FF FE FE 03 00 0B 06 00 00 00 00 FE EA"});
    EXPECT_EQ(dissected(file, "rtio.ipp.address == 3 && rtio.ipp.tamper == 1", "frame.number"),
              "3\n");
    EXPECT_EQ(dissected(file, "rtio.ipp.tamper == 0", "frame.number"), "\n");
    EXPECT_THAT(dissected(file, "rtio.damage", "rtio.damage"), HasSubstr("wrong checksum"));
    file = capture_of(dir, "star", {"02 00 06 00 01 00 16 88 42 03"});
    EXPECT_EQ(dissected(file, "rtio.star.reader == 1", "rtio.star.code"), "0x00000016\n");
    file = capture_of(dir, "starcom", {"E0", "34 07 00 02 02 2C 01 03 01 05"});
    EXPECT_EQ(dissected(file, "rtio.starcom.point == 300", "rtio.starcom.status"), "5\n");
}

TEST(Wireshark, FindsWhatTheDecoderFindsInACaptureOfEachProtocol) {
    for (const auto& [name, filter, line] : std::vector<std::array<std::string, 3>>{
             {"north", "rtio.ipp.cable_a == 17", "cable_a=17"},
             {"north", "rtio.ipp.address == 2", "address=2"},
             {"yard", "rtio.star.reader", "reader="},
             {"yard", R"(rtio.star.seal == "IADA01052719")", "IADA01052719"},
             {"fire", "rtio.panel.serial", "serial="},
             {"fire", "rtio.panel.device == 17 && rtio.panel.alarm == 1", "/17/1 code=0001h"},
             {"s100", "rtio.starcom.point == 9", "point=9 "}}) {
        const std::string file = SOURCE_DIR "/tests/captures/" + name + ".pcap";
        const std::string theirs =
            run({"sh", "-c", fmt::format("{} {} | grep -c '{}'", decode_program, file, line)})
                .output;
        const std::string ours = dissected(file, filter, "frame.number");
        EXPECT_NE(theirs, "0\n") << line;
        EXPECT_EQ(std::to_string(std::ranges::count(ours, ' ') + (ours.size() > 1)) + "\n", theirs)
            << filter << ": " << ours;
        EXPECT_EQ(dissected(file, "_ws.lua.error", "_ws.lua.error"), "\n");
    }
}

}  // namespace
}  // namespace test

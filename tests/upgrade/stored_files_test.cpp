// Files that the first release's programs stored (39e4b69), opened by today's. In release-1/,
// journal.csv and north.txt are what that release printed for the two files that are not text.
// Never write these anew: a later release gets a folder of its own.
#include <gmock/gmock.h>

#include <filesystem>
#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::StartsWith;

std::string released(const std::string& name) {
    return SOURCE_DIR "/tests/upgrade/release-1/" + name;
}

struct Release1 : testing::Test {
    Release1() {
        // A copy, since even a query makes files beside a journal.
        fs::copy_file(released("journal.db"), db);
    }

    std::string rows() const { return run({journal_program, "query", "--csv", "--db", db}).output; }
    std::string sql(const std::string& text) const {
        return run({"sqlite3", "-cmd", ".timeout 5000", db, text}).output;
    }

    Rig rig{ipp_link("", "@/north") + ipp_device("rom", 2, "rom16")};
    std::string db = rig.dir / "journal.db";
};

TEST_F(Release1, EveryKeyOfItsSiteFileIsAccepted) {
    const std::string site = SOURCE_DIR "/tests/upgrade/every-key.toml";
    const Finished check = run({rtiod_program, "--config", site, "--check"});
    EXPECT_EQ(check.status, 0) << check.output;
}

TEST_F(Release1, ItsStateFileRestoresTheRelays) {
    fs::create_directory(rig.dir / "state");
    fs::copy_file(released("north.rom.relays"), rig.dir / "state/north.rom.relays");
    rig.start();
    EXPECT_TRUE(rig.becomes("north/rom/relays", "3,10")) << rig.show("north/rom/relays");
}

TEST_F(Release1, ItsJournalIsQueriedWhole) {
    EXPECT_THAT(rows(), HasSubstr("2026-12-24T07:17:09.950706Z,change,north/rom/relays/10,true"));
    EXPECT_EQ(rows(), read_text(released("journal.csv")));
}

TEST_F(Release1, ItsJournalIsReportedWithoutBeingChanged) {
    const Finished report = run({journal_program, "report", "--db", db});
    EXPECT_EQ(report.status, 0);
    EXPECT_THAT(report.output, HasSubstr("ALARMS: 0")) << "a relay that is set is no alarm";
    EXPECT_THAT(report.output, HasSubstr("last row is of 2026-12-2"));
    EXPECT_EQ(sql("PRAGMA user_version"), "1\n");
}

TEST_F(Release1, ItsJournalKeepsItsRowsAndViewsWhenMoreAreRecorded) {
    rig.start();
    const Process journal{
        {journal_program, "--dir", rig.dir / "run", "--db", db, "--keep-days", "0"}};
    ASSERT_TRUE(journal.says("recording")) << journal.output();
    ASSERT_TRUE(rig.client.set("north/rom/relays/1", true, 60s).ok());

    const std::string commands = "SELECT command, outcome FROM commands ORDER BY command";
    EXPECT_TRUE(eventually([&] {
        return sql(commands) ==
               "north/rom nonsense|rejected\n"
               "north/rom/relays/1 set value=true|done\n"
               "north/rom/relays/10 set value=true|done\n"
               "north/rom/relays/3 set value=true|done\n";
    })) << sql(commands);
    EXPECT_EQ(sql("SELECT count(*) FROM events WHERE run = '98ef3ba6018ac366'"), "13\n");
    // Each has three more columns now, which are empty.
    EXPECT_THAT(std::regex_replace(rows(), std::regex{",(,,|label,by,note)\r\n"}, "\r\n"),
                StartsWith(read_text(released("journal.csv"))));
    EXPECT_EQ(sql("PRAGMA user_version; PRAGMA integrity_check"), "2\nok\n");
}

TEST_F(Release1, ItsCaptureIsDecodedWhole) {
    const Finished decoded = run({"env", "TZ=UTC", decode_program, released("north.pcap")});
    EXPECT_EQ(decoded.status, 0);
    EXPECT_THAT(decoded.output, HasSubstr("< rom16 poll reply address=2 relays=3,10"));
    EXPECT_EQ(decoded.output, read_text(released("north.txt")));
}

}  // namespace
}  // namespace test

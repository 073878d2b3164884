#include "clients/journal/store.hpp"

#include <pwd.h>
#include <sqlite3.h>

#include <array>

#include "clients/common/stop.hpp"
#include "clients/journal/times.hpp"

namespace journal {
namespace {

using Kind = rtio::Event::Kind;

// An outcome is filed under its command's target, so that a query by path finds both.
constexpr const char* insert_sql = R"(
INSERT INTO entries (kind, run, seq, time, point, value, quality, alarm, device_time,
                     text, uid, user, pid, outcome, command_seq, lost, label, "by", note)
VALUES (?1, ?2, ?3, ?4,
        coalesce(?5, (SELECT point FROM entries WHERE kind = 'command' AND run = ?2 AND seq = ?15)),
        ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17, ?18, ?19))";

std::optional<std::int64_t> only_if(bool condition, std::uint64_t number) {
    return condition ? std::optional<std::int64_t>{number} : std::nullopt;
}

}  // namespace

Store::Store(const std::string& path)
    : database_{path, Database::Access::write}, insert_{database_, insert_sql} {}

Place Store::place() {
    Statement query{database_, "SELECT run, seq, ended FROM position"};
    if (!query.step()) {
        return {};
    }
    return {{query.text(0), static_cast<std::uint64_t>(query.number(1).value_or(0))},
            query.number(2) != 0};
}

void Store::append(std::span<const Row> rows, const Place& reached) {
    database_.execute("BEGIN IMMEDIATE");
    for (const Row& row : rows) {
        insert(row);
    }
    Statement{database_,
              "UPDATE position SET run = ?, seq = ?, ended = ?, "
              "trusted_time = coalesce(?, trusted_time)"}
        .with(reached.position.run, only_if(true, reached.position.seq),
              only_if(true, reached.ended ? 1 : 0), trusted_time_)
        .step();
    database_.execute("COMMIT");
}

void Store::mark_gap(const std::string& reason) {
    insert({{Kind::lost, {}, {.time = std::chrono::system_clock::now(), .text = reason}}});
}

void Store::insert(const Row& row) {
    constexpr std::array<std::string_view, 6> kinds{"change",     "gap",     "service_down",
                                                    "service_up", "command", "outcome"};
    const rtio::Event& event = row.event;
    const rtio::Audit& audit = event.audit;
    const bool change = event.kind == Kind::change;
    const bool outcome = event.kind == Kind::outcome;
    const bool audited = outcome || event.kind == Kind::command;
    const std::string time = rtio::format_time(event.reading.time.value_or(rtio::Timestamp{}));
    const std::string value = change ? to_json(event.value()) : "";
    // A client may have sent any bytes, and the column is UTF-8.
    const std::string text = audited ? rtio::printable(audit.text) : event.reading.text;
    const std::string by = rtio::printable(event.by());
    const std::string note = rtio::printable(event.note());
    const std::string_view point = event.kind == Kind::command
                                       ? std::string_view{text}.substr(0, text.find(' '))
                                       : std::string_view{event.point()};
    // The view `commands` finds an outcome under the run of its command.
    const std::string& run = outcome ? event.command_run() : event.position.run;
    const std::string_view none;
    const std::string_view found = event.reading.in_alarm() ? "standing" : "restated";
    insert_
        .with(row.standing ? found : kinds.at(static_cast<std::size_t>(event.kind)), run,
              only_if(!run.empty() && run == event.position.run, event.position.seq), time, point,
              value, change ? name_of(event.quality()) : none,
              only_if(change, event.reading.in_alarm() ? 1 : 0), event.device_time, text,
              only_if(audited, audit.uid),
              audited ? std::string_view{name_of_user(audit.uid)} : none,
              only_if(audited, audit.pid), outcome ? name_of(audit.outcome) : none,
              only_if(outcome, audit.command_seq), only_if(event.lost > 0, event.lost), row.label,
              by, note)
        .step();
}

/// Kept beside the number, which may be somebody else's by the time that the journal is read.
const std::string& Store::name_of_user(std::uint32_t uid) {
    const auto [known, is_new] = users_.try_emplace(uid);
    if (const passwd* user = is_new ? getpwuid(uid) : nullptr) {
        known->second = user->pw_name;
    }
    return known->second;
}

bool Store::trim(Retention retention, rtio::Timestamp now) {
    const std::int64_t before = database_.number("SELECT total_changes()");
    if (retention.age.count() > 0) {
        const std::string oldest = rtio::format_time(now - retention.age);
        // Only from the front: a row that was stored under a wrong clock stays as long as those
        // before it.
        Statement{
            database_,
            R"(WITH front AS NOT MATERIALIZED (SELECT id, time FROM entries ORDER BY id LIMIT 5000)
            DELETE FROM entries WHERE id < coalesce((SELECT id FROM front WHERE time >= ? LIMIT 1),
                                                    (SELECT max(id) + 1 FROM front)))"}
            .with(oldest)
            .step();
    }
    const std::int64_t used = database_.number(
        "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, "
        "pragma_freelist_count, pragma_page_size");
    if (retention.bytes > 0 && used > retention.bytes) {
        // A row takes less than 1,000 bytes, so this removes no more than it must, and a little.
        const std::int64_t rows =
            std::min<std::int64_t>((used - retention.bytes) / 1000 + 100, 20'000);
        Statement{database_,
                  "DELETE FROM entries WHERE id IN (SELECT id FROM entries ORDER BY id LIMIT ?)"}
            .with(std::optional{rows})
            .step();
    }
    const bool removed = database_.number("SELECT total_changes()") != before;
    if (removed) {
        database_.execute("PRAGMA incremental_vacuum");
    }
    return removed;
}

std::optional<rtio::Timestamp> Store::trusted_time() {
    // A file of the first release has none.
    Statement query{database_,
                    "SELECT coalesce(trusted_time, (SELECT time FROM entries ORDER BY id DESC "
                    "LIMIT 1)) FROM position"};
    const rtio::Timestamp time = read_stored_time(query.step() ? query.view(0) : "");
    return RetentionClock::is_set(time) ? std::optional{time} : std::nullopt;
}

void Store::set_trusted_time(std::optional<rtio::Timestamp> time) {
    trusted_time_ = time ? rtio::format_time(*time) : "";
}

std::int64_t Store::size() {
    return database_.number(
        "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size");
}

void Store::verify() {
    // A large journal takes a while.
    sqlite3_progress_handler(
        database_.handle(), 10'000, [](void*) { return clients::stop_requested() ? 1 : 0; },
        nullptr);
    if (Statement check{database_, "PRAGMA quick_check(1)"};
        check.step() && check.view(0) != "ok") {
        throw Damage{database_.path() + ": some of its pages are damaged"};
    }
    sqlite3_progress_handler(database_.handle(), 0, nullptr, nullptr);
}

void Store::flush() {
    sqlite3_wal_checkpoint_v2(database_.handle(), nullptr, SQLITE_CHECKPOINT_TRUNCATE, nullptr,
                              nullptr);
}

void Store::leave_at_rest() {
    int keep = 0;
    sqlite3_file_control(database_.handle(), "main", SQLITE_FCNTL_PERSIST_WAL, &keep);
    sqlite3_exec(database_.handle(), "PRAGMA journal_mode = DELETE", nullptr, nullptr, nullptr);
    keep = 1;
    sqlite3_file_control(database_.handle(), "main", SQLITE_FCNTL_PERSIST_WAL, &keep);
}

}  // namespace journal

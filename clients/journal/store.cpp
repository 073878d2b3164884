#include "clients/journal/store.hpp"

#include <pwd.h>

#include <array>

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

Store::Store(const std::string& path, Retention retention)
    : retention_{retention},
      database_{path, Database::Access::write},
      insert_{database_, insert_sql} {}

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
    Statement{database_, "UPDATE position SET run = ?, seq = ?, ended = ?"}
        .with(reached.position.run, only_if(true, reached.position.seq),
              only_if(true, reached.ended ? 1 : 0))
        .step();
    database_.execute("COMMIT");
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

bool Store::trim() {
    const std::int64_t before = database_.number("SELECT total_changes()");
    if (retention_.age.count() > 0) {
        const std::string oldest =
            rtio::format_time(std::chrono::system_clock::now() - retention_.age);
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
    if (retention_.bytes > 0 && used > retention_.bytes) {
        // A row takes less than 1,000 bytes, so this removes no more than it must, and a little.
        const std::int64_t rows =
            std::min<std::int64_t>((used - retention_.bytes) / 1000 + 100, 20'000);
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

}  // namespace journal

#include "clients/journal/database.hpp"

#include <fmt/core.h>
#include <sqlite3.h>
#include <unistd.h>

#include <cstring>

namespace journal {
namespace {

constexpr std::int64_t application_id = 0x7274696F;  // "rtio"
constexpr std::int64_t schema_version = 2;

// docs/journal.md describes the result. A new file takes both steps too, so there is one schema.
constexpr const char* to_version_1 = R"(
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, run TEXT, seq INTEGER, time TEXT NOT NULL,
    point TEXT, value TEXT, quality TEXT, alarm INTEGER, device_time TEXT,
    text TEXT, uid INTEGER, user TEXT, pid INTEGER, outcome TEXT, command_seq INTEGER,
    lost INTEGER);
CREATE INDEX entries_by_time ON entries (time);
CREATE INDEX commands_by_seq ON entries (run, seq) WHERE kind = 'command';
CREATE INDEX outcomes_by_command ON entries (run, command_seq) WHERE kind = 'outcome';
CREATE TABLE position (run TEXT, seq INTEGER NOT NULL, ended INTEGER NOT NULL);
INSERT INTO position VALUES (NULL, 0, 1);
CREATE VIEW events AS
    SELECT run, seq, time, point, value, quality, alarm, text, device_time, id
    FROM entries WHERE kind = 'change';
CREATE VIEW commands AS
    SELECT c.run, c.seq, c.time, c.uid, c.user, c.pid, c.text AS command,
           o.outcome, o.text AS reason, o.time AS outcome_time
    FROM entries c LEFT JOIN entries o
        ON o.kind = 'outcome' AND o.run = c.run AND o.command_seq = c.seq
    WHERE c.kind = 'command';
CREATE VIEW gaps AS SELECT run, seq, time, lost FROM entries WHERE kind = 'gap';
)";
// It rewrites no row, so it takes no time and needs no room.
constexpr const char* to_version_2 = R"(
ALTER TABLE entries ADD COLUMN label TEXT;
ALTER TABLE entries ADD COLUMN "by" TEXT;
ALTER TABLE entries ADD COLUMN note TEXT;
ALTER TABLE position ADD COLUMN trusted_time TEXT;
DROP VIEW IF EXISTS events;
CREATE VIEW events AS
    SELECT run, seq, time, point, value, quality, alarm, text, device_time, id, label
    FROM entries WHERE kind = 'change';
DROP VIEW IF EXISTS commands;
CREATE VIEW commands AS
    SELECT c.run, c.seq, c.time, c.uid, c.user, c.pid, c.text AS command,
           o.outcome, o.text AS reason, o.time AS outcome_time, c."by", c.note
    FROM entries c LEFT JOIN entries o
        ON o.kind = 'outcome' AND o.run = c.run AND o.command_seq = c.seq
    WHERE c.kind = 'command';
)";

}  // namespace

Database::Database(const std::string& path, Access access)
    : path_{path}, handle_{nullptr, sqlite3_close_v2} {
    const bool writing = access == Access::write;
    // With a directory before it, no name is taken for a URI or for a database in memory.
    const std::string name = path.starts_with('/') ? path : "./" + path;
    writing ? open(name, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE) : open_for_reading(name);
    const bool is_new = writing && number("SELECT count(*) FROM sqlite_schema") == 0;
    if (!is_new && number("PRAGMA application_id") != application_id) {
        throw std::runtime_error{path + ": it is no journal of rtio's, and is left alone"};
    }
    version_ = number("PRAGMA user_version");
    if (!is_new && (version_ < 1 || version_ > schema_version)) {
        throw std::runtime_error{
            fmt::format("{}: its schema is version {}, and this program knows version {}; "
                        "use the release that wrote it",
                        path, version_, schema_version)};
    }
    if (is_new) {
        execute("PRAGMA auto_vacuum = INCREMENTAL");
    }
    if (writing) {
        // What is committed must survive a power cut, since the ring does not.
        execute(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA journal_size_limit = 4194304; PRAGMA temp_store = MEMORY");
        // A reader who may not write in the directory could not make those files.
        int keep = 1;
        sqlite3_file_control(handle(), "main", SQLITE_FCNTL_PERSIST_WAL, &keep);
    }
    if (writing && (is_new || version_ < schema_version)) {
        execute(fmt::format("BEGIN IMMEDIATE; {} {} PRAGMA application_id = {}; PRAGMA "
                            "user_version = {}; COMMIT",
                            is_new ? to_version_1 : "", to_version_2, application_id,
                            schema_version)
                    .c_str());
        version_ = schema_version;
    }
}

void Database::open(const std::string& name, int flags) {
    sqlite3* opened = nullptr;
    const int result = sqlite3_open_v2(name.c_str(), &opened, SQLITE_OPEN_NOMUTEX | flags, nullptr);
    handle_.reset(opened);
    check(result);
    sqlite3_busy_timeout(opened, 1000);
}

void Database::open_for_reading(const std::string& name) {
    open(name, SQLITE_OPEN_READONLY);
    const int result = sqlite3_exec(handle(), "PRAGMA user_version", nullptr, nullptr, nullptr);
    // After a crash, a program that may write has opened it and taken the log away. We may not make
    // another, and need none: with no log, nobody is writing.
    if ((result == SQLITE_READONLY || result == SQLITE_CANTOPEN) &&
        access(sqlite3_filename_wal(sqlite3_db_filename(handle(), "main")), F_OK) != 0) {
        std::string uri = "file:";
        for (const unsigned char byte : name) {
            uri += fmt::format("%{:02X}", byte);
        }
        open(uri + "?immutable=1", SQLITE_OPEN_READONLY | SQLITE_OPEN_URI);
    }
}

void Database::execute(const char* sql) {
    check(sqlite3_exec(handle(), sql, nullptr, nullptr, nullptr));
}

std::int64_t Database::number(const char* sql) {
    Statement query{*this, sql};
    return query.step() ? query.number(0).value_or(0) : 0;
}

void Database::check(int result) const {
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) {
        return;
    }
    std::string what = path_ + ": " + sqlite3_errmsg(handle());
    if (result == SQLITE_CORRUPT || result == SQLITE_NOTADB) {
        throw Damage{what};
    }
    // These are about what was asked, and would recur.
    if (result == SQLITE_ERROR || result == SQLITE_CONSTRAINT || result == SQLITE_MISUSE) {
        throw std::runtime_error{what};
    }
    if (const int cause = sqlite3_system_errno(handle());
        cause != 0 && (result == SQLITE_IOERR || result == SQLITE_CANTOPEN)) {
        what += fmt::format(" ({})", strerrordesc_np(cause));
    }
    throw Setback{what};
}

Statement::Statement(Database& database, const std::string& sql)
    : database_{&database}, handle_{nullptr, sqlite3_finalize} {
    sqlite3_stmt* prepared = nullptr;
    database.check(sqlite3_prepare_v2(database.handle(), sql.c_str(), -1, &prepared, nullptr));
    handle_.reset(prepared);
}

bool Statement::step() {
    const int result = sqlite3_step(handle_.get());
    database_->check(result);
    return result == SQLITE_ROW;
}

std::string_view Statement::view(int column) const {
    const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(handle_.get(), column));
    return text == nullptr ? ""
                           : std::string_view(text, sqlite3_column_bytes(handle_.get(), column));
}

std::optional<std::int64_t> Statement::number(int column) const {
    if (sqlite3_column_type(handle_.get(), column) == SQLITE_NULL) {
        return std::nullopt;
    }
    return sqlite3_column_int64(handle_.get(), column);
}

void Statement::bind(int index, std::string_view text) {
    database_->check(sqlite3_bind_text(handle_.get(), index, text.empty() ? nullptr : text.data(),
                                       static_cast<int>(text.size()), nullptr));
}

void Statement::bind(int index, std::optional<std::int64_t> number) {
    database_->check(number ? sqlite3_bind_int64(handle_.get(), index, *number)
                            : sqlite3_bind_null(handle_.get(), index));
}

void Statement::reset() {
    sqlite3_reset(handle_.get());
}

}  // namespace journal

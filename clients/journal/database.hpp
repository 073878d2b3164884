// The journal's file: SQLite behind two small classes, and the schema.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

struct sqlite3;
struct sqlite3_stmt;

namespace journal {

/// A failure that may pass: a full, failing or read-only disk, or another program's lock.
struct Setback : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// The file is no database, or no longer a whole one.
struct Damage : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Database {
public:
    enum class Access { read, write };

    /// For writing, it makes the file if need be, or brings its schema up to date. It never touches
    /// one that is no journal, or that a later release has written.
    Database(const std::string& path, Access access);

    void execute(const char* sql);
    /// The first column of the first row; 0 if there is none.
    std::int64_t number(const char* sql);
    /// Throws unless SQLite's result is a success.
    void check(int result) const;
    const std::string& path() const { return path_; }
    sqlite3* handle() const { return handle_.get(); }
    /// Whether it has the columns `label`, `by` and `note`. One that is only read may be older.
    bool has_labels() const { return version_ >= 2; }

private:
    void open(const std::string& name, int flags);
    void open_for_reading(const std::string& name);

    std::string path_;
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
    std::int64_t version_ = 0;
};

class Statement {
public:
    Statement(Database& database, const std::string& sql);

    /// Begins anew with these parameters. Empty text is NULL. Text must outlive the steps.
    template <class... Values>
    Statement& with(const Values&... values) {
        reset();
        int index = 0;
        (bind(++index, values), ...);
        return *this;
    }
    /// Returns whether there is a row.
    bool step();

    /// Until the next step.
    std::string_view view(int column) const;
    std::string text(int column) const { return std::string{view(column)}; }
    std::optional<std::int64_t> number(int column) const;

    void bind(int index, std::string_view text);
    void bind(int index, std::optional<std::int64_t> number);

private:
    void reset();

    Database* database_;
    std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

}  // namespace journal

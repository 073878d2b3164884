#include "clients/journal/query.hpp"

#include <fmt/ranges.h>

#include <array>
#include <iostream>
#include <nlohmann/json.hpp>
#include <regex>
#include <rtio/value.hpp>
#include <span>
#include <sstream>

#include "clients/common/program.hpp"
#include "clients/common/words.hpp"
#include "clients/journal/csv.hpp"
#include "clients/journal/reader.hpp"

namespace journal {
namespace {

enum Column {
    time,
    kind,
    point,
    value,
    quality,
    alarm,
    text,
    outcome,
    user,
    uid,
    pid,
    lost,
    device_time,
    run,
    seq,
    command_seq,
    label,
    by,
    note
};
constexpr std::array<std::string_view, 19> all_columns{
    "time",    "kind",        "point", "value", "quality", "alarm",       "text",
    "outcome", "user",        "uid",   "pid",   "lost",    "device_time", "run",
    "seq",     "command_seq", "label", "by",    "note"};
using Columns = std::span<const std::string_view>;

bool is_number(int column) {
    return column == alarm || column == uid || column == pid || column == lost || column == seq ||
           column == command_seq;
}

/// The condition of a query, and the text that it binds.
struct Filter {
    Filter(const Query& query, const Range& range) {
        // Times are stored in a form that sorts as they do.
        texts = {range.since ? rtio::format_time(*range.since) : "0",
                 range.until ? rtio::format_time(*range.until) : "A"};
        std::vector<std::string> paths{query.paths.empty() ? "1" : "0"};
        for (const std::string& given : query.paths) {
            paths.push_back(condition_for(given.substr(0, given.find_last_not_of('/') + 1)));
        }
        path_sql = fmt::format("{}", fmt::join(paths, " OR "));
        sql = fmt::format(
            "time >= ?1 AND time < ?2 AND (kind IN ('gap', 'service_down', 'service_up') OR (({}) "
            "AND kind != 'restated' AND {}))",
            path_sql, query.alarms ? "alarm" : "1");
    }

    std::string condition_for(const std::string& path) {
        const std::size_t slash = path.rfind('/');
        const std::string last = slash == std::string::npos ? "" : path.substr(slash + 1, 24);
        std::smatch ends;
        const bool numbered =
            std::regex_match(last, ends, std::regex{R"((\d{1,10})(?:-(\d{1,10}))?)"});
        texts.push_back(numbered ? path.substr(0, slash) : path);
        // '0' follows '/'.
        const std::string below =
            fmt::format("point > ?{0} || '/' AND point < ?{0} || '0'", texts.size());
        if (!numbered) {
            return path.empty() ? "1" : fmt::format("point = ?{} OR ({})", texts.size(), below);
        }
        // What is said of a whole bit set concerns each of its bits.
        return fmt::format(
            "(point = ?{0} AND value IS NOT NULL) OR ({1} AND CAST(substr(point, length(?{0}) + 2) "
            "AS INTEGER) BETWEEN {2} AND {3})",
            texts.size(), below, ends.str(1), ends.str(ends[2].matched ? 2 : 1));
    }

    Statement prepare(Database& database, const std::string& statement) const {
        Statement prepared{database, statement};
        for (std::size_t i = 0; i < texts.size(); ++i) {
            if (!texts[i].empty()) {
                prepared.bind(static_cast<int>(i) + 1, texts[i]);
            }
        }
        return prepared;
    }

    std::vector<std::string> texts;
    std::string path_sql;
    std::string sql;
};

/// At any time. A misspelt path would otherwise look like a quiet night.
void require_rows_at(Database& database, const std::string& path) {
    const Filter filter{{.paths = {path}}, {}};
    const std::string sql = "SELECT ?3 FROM entries WHERE " + filter.path_sql;
    if (!filter.prepare(database, sql).step()) {
        throw clients::UsageError{fmt::format(
            "no row was ever stored at or below {}; `rtioctl get` lists the site's points", path)};
    }
}

void print_json(Columns columns, const Statement& row, std::ostream& out) {
    nlohmann::ordered_json line;
    for (int column = 0; column < std::ssize(columns); ++column) {
        const std::string name{columns[column]};
        if (const std::string cell = row.text(column); column == alarm && !cell.empty()) {
            line[name] = cell == "1";
        } else if (!cell.empty()) {
            line[name] = column == value || is_number(column) ? nlohmann::ordered_json::parse(cell)
                                                              : nlohmann::ordered_json(cell);
        }
    }
    out << line.dump(-1, ' ', true, nlohmann::json::error_handler_t::replace) << '\n';
}

/// A value stays JSON, so its text keeps its quotation marks.
void print_csv(Columns columns, const Statement& row, std::ostream& out) {
    for (int column = 0; column < std::ssize(columns); ++column) {
        const bool ours = column == time || column == value || column == run || is_number(column);
        out << (column > 0 ? "," : "") << csv_cell(row.view(column), ours);
    }
    out << "\r\n";
}

std::string describe(const Statement& row) {
    const std::string is = row.text(kind);
    if (is == "change" || is == "standing") {
        return fmt::format(
            "{:<40}  {:<7}  {:<7}  {}{}{}{}", row.text(point), row.text(value), row.text(quality),
            row.number(alarm) == 1 ? "ALARM  " : "", row.text(text),
            row.view(label).empty()
                ? ""
                : fmt::format("{}({})", row.view(text).empty() ? "" : "  ", row.view(label)),
            is == "standing" ? " (as found after the gap)" : "");
    }
    if (is == "command") {
        return fmt::format(
            "command {} from {}, pid {}: {}{}", row.text(seq),
            clients::show_caller(row.view(by), row.view(user), row.number(uid).value_or(0)),
            row.text(pid), row.text(text),
            row.view(note).empty() ? "" : "  note " + clients::in_quotes(row.view(note)));
    }
    if (is == "outcome") {
        return fmt::format("command {} {}  {}", row.text(command_seq), row.text(outcome),
                           row.text(text));
    }
    if (is == "gap") {
        return !row.view(text).empty() ? "GAP: " + row.text(text)
               : row.number(lost)      ? "GAP: " + row.text(lost) + " entries were lost"
                                  : "GAP: the service restarted while the journal was not running";
    }
    return is == "service_down" ? "SERVICE DOWN: every point is stale" : "service up";
}

void print_line(Columns /*columns*/, const Statement& row, std::ostream& out) {
    std::string line = show_local(read_stored_time(row.view(time)), true) + "  " + describe(row);
    line.erase(line.find_last_not_of(' ') + 1);
    out << rtio::printable(line) << '\n';
}

}  // namespace

void print_rows(const std::string& path, const Query& query) {
    const Range range = Range::parse(query.since, query.until);
    const Filter filter{query, range};
    Database database = open_for_reading(path, range);
    const Columns columns =
        Columns{all_columns}.first(database.has_labels() ? all_columns.size() : std::size_t{label});
    std::int64_t next = 0;
    std::int64_t last = -1;
    if (Statement ends = filter.prepare(
            database,
            fmt::format(
                "SELECT min(id), max(id) FROM (SELECT id FROM entries WHERE {} {})", filter.sql,
                query.last < 0 ? "" : fmt::format("ORDER BY id DESC LIMIT {}", query.last)));
        ends.step()) {
        next = ends.number(0).value_or(0);
        last = ends.number(1).value_or(-1);
    }
    if (query.csv) {
        std::cout << fmt::format("{}\r\n", fmt::join(columns, ","));
    }
    // A page at a time: while a pager kept a read open, the write-ahead log could only grow.
    for (constexpr std::int64_t page_size = 5000; std::cout && next <= last; next += page_size) {
        std::ostringstream page;
        Statement rows = filter.prepare(
            database,
            fmt::format(
                R"(SELECT "{}"{} FROM entries NOT INDEXED WHERE {} AND id BETWEEN {} AND {} ORDER BY id)",
                fmt::join(columns, R"(", ")"), database.has_labels() ? "" : ", NULL, NULL, NULL",
                filter.sql, next, std::min(next + page_size - 1, last)));
        while (rows.step()) {
            (query.csv ? print_csv : query.json ? print_json : print_line)(columns, rows, page);
        }
        std::cout << page.str();
    }
    if (!std::cout.flush()) {
        throw std::runtime_error{"cannot write the output"};
    }
    for (const std::string& asked : query.paths) {
        require_rows_at(database, asked);
    }
}

}  // namespace journal

#include "clients/journal/query.hpp"

#include <fmt/format.h>

#include <array>
#include <ctime>
#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>
#include <regex>
#include <rtio/value.hpp>
#include <sstream>

#include "clients/common/program.hpp"
#include "clients/journal/database.hpp"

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
    command_seq
};
constexpr std::array<std::string_view, 16> columns{
    "time", "kind", "point", "value", "quality",     "alarm", "text", "outcome",
    "user", "uid",  "pid",   "lost",  "device_time", "run",   "seq",  "command_seq"};

bool is_number(int column) {
    return column == alarm || column == uid || column == pid || column == lost || column == seq ||
           column == command_seq;
}

/// In the form in which times are stored, which sorts as they do.
std::string parse_time(std::string_view flag, const std::string& given) {
    using std::chrono::seconds;
    std::smatch parts;
    if (std::regex_match(given, parts, std::regex{R"((\d{1,5})([smhd]))"})) {
        const std::map<std::string, int> units{{"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};
        const auto now = std::chrono::system_clock::now();
        return rtio::format_time(now -
                                 std::min(seconds{std::stol(parts[1]) * units.at(parts[2])},
                                          std::chrono::floor<seconds>(now.time_since_epoch())));
    }
    if (std::regex_match(
            given, parts,
            std::regex{
                R"(((?:19|20|21)\d\d)-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?)?(Z|([+-]\d\d):?(\d\d))?)"})) {
        const auto part = [&](int index) {
            return parts[index].matched ? std::stoi(parts[index]) : 0;
        };
        std::tm civil{part(6), part(5), part(4), part(3), part(2) - 1, part(1) - 1900, 0, 0, -1};
        const std::time_t whole = parts[8].matched ? timegm(&civil) : std::mktime(&civil);
        const seconds offset{3600 * part(9) +
                             (parts.str(8).starts_with('-') ? -60 : 60) * part(10)};
        // The 30th of February would have become a day in March.
        if (civil.tm_mday == part(3) && civil.tm_mon == part(2) - 1 && whole >= 0) {
            const std::chrono::microseconds fraction{
                std::stol((parts.str(7) + "000000").substr(0, 6))};
            return rtio::format_time(rtio::Timestamp{seconds{whole} - offset + fraction});
        }
    }
    throw clients::UsageError{
        fmt::format("{}: \"{}\" is no time; write 2026-01-31, 2026-01-31T08:00 (local; add Z for "
                    "UTC), or 90m, 12h, 7d for so long ago",
                    flag, rtio::printable(given))};
}

/// The condition of a query, and the text that it binds.
struct Filter {
    explicit Filter(const Query& query)
        : texts{query.since.empty() ? "0" : parse_time("--since", query.since),
                query.until.empty() ? "A" : parse_time("--until", query.until)} {
        std::vector<std::string> paths{query.paths.empty() ? "1" : "0"};
        for (const std::string& given : query.paths) {
            paths.push_back(condition_for(given.substr(0, given.find_last_not_of('/') + 1)));
        }
        sql = fmt::format(
            "time >= ?1 AND time < ?2 AND (kind IN ('gap', 'service_down', 'service_up') OR (({}) "
            "AND {}))",
            fmt::join(paths, " OR "), query.alarms ? "alarm" : "1");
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
    std::string sql;
};

void print_json(const Statement& row, std::ostream& out) {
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

/// A value stays JSON, so text keeps its quotation marks and no spreadsheet takes it for a formula,
/// a number or a date. Other text gets an apostrophe, unless it begins with a letter.
void print_csv(const Statement& row, std::ostream& out) {
    for (int column = 0; column < std::ssize(columns); ++column) {
        std::string cell = rtio::printable(row.text(column));
        const bool ours = column == time || column == value || column == run || is_number(column);
        if (!ours && !cell.empty() && std::isalpha(static_cast<unsigned char>(cell[0])) == 0) {
            cell.insert(cell.begin(), '\'');
        }
        out << (column > 0 ? "," : "");
        if (cell.find_first_of("\",; ") == std::string::npos) {
            out << cell;
        } else {
            out << std::quoted(cell, '"', '"');
        }
    }
    out << "\r\n";
}

std::string describe(const Statement& row) {
    const std::string is = row.text(kind);
    if (is == "change" || is == "standing") {
        return fmt::format("{:<40}  {:<7}  {:<7}  {}{}{}", row.text(point), row.text(value),
                           row.text(quality), row.number(alarm) == 1 ? "ALARM  " : "",
                           row.text(text), is == "standing" ? " (as found after the gap)" : "");
    }
    if (is == "command") {
        return fmt::format("command {} from {} (uid {}, pid {}): {}", row.text(seq), row.text(user),
                           row.text(uid), row.text(pid), row.text(text));
    }
    if (is == "outcome") {
        return fmt::format("command {} {}  {}", row.text(command_seq), row.text(outcome),
                           row.text(text));
    }
    if (is == "gap") {
        return row.number(lost) ? "GAP: " + row.text(lost) + " entries were lost"
                                : "GAP: the service restarted while the journal was not running";
    }
    return is == "service_down" ? "SERVICE DOWN: every point is stale" : "service up";
}

void print_line(const Statement& row, std::ostream& out) {
    std::string line = row.text(time) + "  " + describe(row);
    line.erase(line.find_last_not_of(' ') + 1);
    out << rtio::printable(line) << '\n';
}

}  // namespace

void print_rows(const std::string& path, const Query& query) {
    const Filter filter{query};
    Database database{path, Database::Access::read};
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
                "SELECT {} FROM entries NOT INDEXED WHERE {} AND id BETWEEN {} AND {} ORDER BY id",
                fmt::join(columns, ", "), filter.sql, next, std::min(next + page_size - 1, last)));
        while (rows.step()) {
            (query.csv ? print_csv : query.json ? print_json : print_line)(rows, page);
        }
        std::cout << page.str();
    }
    if (!std::cout.flush()) {
        throw std::runtime_error{"cannot write the output"};
    }
}

}  // namespace journal

#include "clients/journal/report.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <iostream>
#include <unordered_map>

#include "clients/common/program.hpp"
#include "clients/common/words.hpp"
#include "clients/journal/csv.hpp"
#include "clients/journal/history.hpp"
#include "clients/journal/reader.hpp"

namespace journal {
namespace {

using Kind = Episode::Kind;

constexpr std::size_t frequent_sources = 10;
/// With the name of a record, and the heading of a table.
constexpr auto kinds = std::to_array<std::tuple<Kind, std::string_view, std::string_view>>(
    {{Kind::alarm, "alarm", "ALARMS"},
     {Kind::outage, "outage", "OUTAGES"},
     {Kind::bypass, "bypass", "BYPASSES"}});

/// The part of the history that the query asks for.
class Excerpt {
public:
    Excerpt(const History& history, const Query& query) : history_{history}, query_{query} {}

    bool has(std::string_view kind) const { return query_.kind.empty() || query_.kind == kind; }

    std::vector<const Episode*> episodes(Kind kind) const {
        std::vector<const Episode*> found = history_.episodes(kind);
        std::erase_if(found, [this](const Episode* episode) {
            const Action* const action = episode->action.get();
            return !matches(
                       {episode->point, episode->label, episode->cause, episode->cause_label}) &&
                   (action == nullptr || !matches({action->by, action->note}));
        });
        if (query_.last >= 0 && query_.last < std::ssize(found)) {
            found.erase(found.begin(), found.end() - query_.last);
        }
        return found;
    }

    std::vector<FrequentSource> sources() const {
        std::vector<FrequentSource> found = history_.most_frequent(has("source") ? SIZE_MAX : 0);
        std::erase_if(found, [this](const FrequentSource& source) {
            return !matches({source.point, source.label});
        });
        found.resize(std::min(found.size(), frequent_sources));
        return found;
    }

private:
    bool matches(std::initializer_list<std::string_view> texts) const {
        const auto lower = [](unsigned char c) { return std::tolower(c); };
        return query_.match.empty() || std::ranges::any_of(texts, [&](std::string_view text) {
                   return !std::ranges::search(text, query_.match, {}, lower, lower).empty();
               });
    }

    const History& history_;
    const Query& query_;
};

/// For CSV and JSON, which have the same members.
class Records {
public:
    explicit Records(bool is_csv) : is_csv_{is_csv} {
        if (is_csv) {
            std::cout << fmt::format("{}\r\n", fmt::join(columns, ","));
        }
    }

    void print(std::string_view kind, const Episode& episode) {
        const bool is_bypass = episode.kind == Kind::bypass;
        const Action* const action = episode.action.get();
        name(kind).name(episode.point).name(episode.label).time(episode.start).time(episode.end);
        plain(episode.end
                  ? fmt::format("{:.3f}",
                                std::chrono::duration<double>{*episode.end - episode.start}.count())
                  : "",
              "null");
        name(is_bypass ? "" : episode.cause)
            .name(is_bypass ? "" : episode.cause_label)
            .plain(episode.cause_stale ? "true" : "");
        name(is_bypass ? episode.cause : "").name(is_bypass ? episode.cause_label : "");
        if (action != nullptr) {
            is_bypass ? plain("") : time(action->time);
            plain(std::to_string(action->uid))
                .text(action->user)
                .text(action->by)
                .text(action->note);
        } else if (episode.takes_ack) {
            time(std::nullopt);
        }
        finish();
    }

    void print(const FrequentSource& source) {
        name("source").name(source.point).name(source.label);
        while (column_ + 1 < columns.size()) {
            plain("");
        }
        plain(std::to_string(source.alarms)).finish();
    }

private:
    static constexpr auto columns = std::to_array<std::string_view>(
        {"kind", "point", "label", "start", "end", "seconds", "cause", "cause_label", "cause_stale",
         "source", "source_label", "acknowledged", "uid", "user", "by", "note", "alarms"});

    /// JSON leaves an empty one out, unless there is something to put `instead`.
    Records& plain(std::string_view cell, std::string_view instead = {}) {
        if (is_csv_) {
            line_.append(column_ > 0 ? "," : "").append(cell);
        } else if (!cell.empty() || !instead.empty()) {
            line_.append(column_ > 0 ? ",\"" : "{\"")
                .append(columns[column_])
                .append("\":")
                .append(cell.empty() ? instead : cell);
        }
        ++column_;
        return *this;
    }
    std::string encode(std::string_view cell) const {
        return cell.empty() ? ""
               : is_csv_    ? csv_cell(cell, false)
                            : rtio::to_json(rtio::Value{std::string{cell}});
    }
    Records& text(std::string_view cell) { return plain(encode(cell)); }
    /// For text that lasts, and comes again and again.
    Records& name(std::string_view cell) {
        if (cell.empty()) {
            return plain("");
        }
        const auto known = encoded_.find(cell);
        return plain(
            (known != encoded_.end() ? known : encoded_.emplace(cell, encode(cell)).first)->second);
    }
    Records& time(std::optional<Timestamp> moment) {
        const std::string cell = moment ? rtio::format_time(*moment) : "";
        return plain(is_csv_ || !moment ? cell : '"' + cell + '"', "null");
    }
    void finish() {
        while (column_ < columns.size()) {
            plain("");
        }
        std::cout << line_.append(is_csv_ ? "\r\n" : "}\n");
        line_.clear();
        column_ = 0;
    }

    bool is_csv_;
    std::string line_;
    std::size_t column_ = 0;
    std::unordered_map<std::string_view, std::string> encoded_;
};

std::string named(std::string_view path, std::string_view label) {
    return rtio::printable(clients::show_named(path, label));
}

std::string show_action(const Action& action) {
    return rtio::printable(clients::show_caller(action.by, action.user, action.uid)) +
           (action.note.empty() ? "" : ", note " + clients::in_quotes(action.note));
}

void print_episode(const Episode& episode) {
    std::string line =
        fmt::format("{}  {:>7}  {}", show_local(episode.start),
                    episode.end ? clients::show_duration(*episode.end - episode.start) : "ongoing",
                    named(episode.point, episode.label));
    constexpr std::string_view next_line = "\n        ";
    if (!episode.cause.empty()) {
        line.append(next_line)
            .append(episode.kind == Kind::bypass ? "only " : "cause: ")
            .append(named(episode.cause, episode.cause_label))
            .append(episode.kind == Kind::alarm
                        ? clients::show_mishap(episode.cause, episode.cause_stale)
                        : "");
    }
    if (episode.action != nullptr) {
        line.append(next_line)
            .append(episode.kind == Kind::bypass
                        ? ""
                        : "acknowledged " + show_local(episode.action->time) + " ")
            .append("by " + show_action(*episode.action));
    } else if (episode.takes_ack) {
        line.append(next_line).append("NOT ACKNOWLEDGED");
    }
    std::cout << line.append("\n");
}

void print_table(const History& history, const Excerpt& excerpt, const Range& range) {
    std::cout << fmt::format("From {} to {}\n",
                             range.since ? show_local(*range.since) : "the journal's start",
                             show_local(range.until.value_or(std::chrono::system_clock::now())));
    // A journal that is not running shows a quiet night too.
    const auto last = history.last_time();
    std::cout << (last ? "The journal's last row is of " + show_local(*last)
                       : "The journal is EMPTY")
              << '\n';
    for (const auto& [kind, name, heading] : kinds) {
        if (!excerpt.has(name)) {
            continue;
        }
        const std::vector<const Episode*> episodes = excerpt.episodes(kind);
        std::cout << fmt::format("\n{}: {}\n", heading, episodes.size());
        for (const Episode* episode : episodes) {
            print_episode(*episode);
        }
    }
    const std::vector<FrequentSource> sources = excerpt.sources();
    std::cout << (sources.empty() ? "" : "\nSOURCES THAT ALARMED MOST\n");
    for (const FrequentSource& source : sources) {
        std::cout << fmt::format("{:>7}  {}\n", source.alarms, named(source.point, source.label));
    }
}

}  // namespace

void print_report(const std::string& path, const Query& query) {
    const Range range = Range::parse(query.since, query.until);
    Database database = open_for_reading(path, range);
    const History history{database, range};
    const Excerpt excerpt{history, query};
    if (query.json || query.csv) {
        Records records{query.csv};
        for (const auto& [kind, name, heading] : kinds) {
            for (const Episode* episode :
                 excerpt.has(name) ? excerpt.episodes(kind) : std::vector<const Episode*>{}) {
                records.print(name, *episode);
            }
        }
        for (const FrequentSource& source : excerpt.sources()) {
            records.print(source);
        }
    } else {
        print_table(history, excerpt, range);
    }
    if (!std::cout.flush()) {
        throw std::runtime_error{"cannot write the output"};
    }
}

}  // namespace journal

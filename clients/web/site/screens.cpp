#include "clients/web/site/screens.hpp"

#include <fmt/core.h>

namespace web {
namespace {

using Sections = decltype(Picture::sections);

/// On a clock that only this program knows. The page tells from these how late a pulse has come.
std::int64_t stamp_of(Clock::time_point time) {
    return std::chrono::floor<std::chrono::milliseconds>(time.time_since_epoch()).count();
}

/// Calls `visit(key, row)` for each row of `one` that `other` lacks, or with `by_value` has
/// otherwise.
template <class Visit>
void compare(const Sections& one, const Sections& other, bool by_value, Visit visit) {
    static const Rows none;
    for (const auto& [name, rows] : one) {
        const auto section = other.find(name);
        const Rows& theirs = section != other.end() ? *section->second : none;
        for (const auto& [key, row] : &theirs == rows.get() ? none : *rows) {
            if (const auto known = theirs.find(key);
                known == theirs.end() || (by_value && known->second != row)) {
                visit(key, row);
            }
        }
    }
}

/// Empty if there is no difference.
std::vector<Text> rows_event(const Sections& before, const Sections& now) {
    Pieces event;
    bool is_empty = true;
    const auto add = [&](const std::string& key, std::string_view row) {
        event += std::exchange(is_empty, false) ? "event: rows\ndata: [" : ",";
        event += fmt::format("[{},{}]", json_text(key), row);
    };
    // A row may move from one section to another, so those that have gone come first.
    compare(before, now, false, [&](const std::string& key, const auto&) { add(key, "null"); });
    compare(now, before, true, add);
    event += is_empty ? "" : "]\n\n";
    return event.take();
}

}  // namespace

Screens::Screens(Loop& loop, const std::string& run_dir)
    : loop_{loop}, observer_{run_dir, [this](const Picture& picture) { on_picture(picture); }} {}

void Screens::join(Listener listener, const std::string& hello) {
    audience_.sift();
    if (audience_.size() >= max_screens) {
        throw Refusal{503, fmt::format("{} consoles are open, which is the limit", max_screens)};
    }
    if (all_rows_.empty()) {
        all_rows_ = rows_event({}, shown_.sections);
    }
    std::vector<Text> opening = all_rows_;
    opening.insert(opening.begin(),
                   make_text(fmt::format(
                       "event: hello\ndata: {}\n\n",
                       with_member(hello, "stamp", std::to_string(stamp_of(Clock::now()))))));
    opening.push_back(pulse());
    listener.exchange->begin_stream();
    audience_.add(std::move(listener), opening);
    observer_.set_watched(true);
}

void Screens::on_picture(const Picture& picture) {
    const std::lock_guard lock{mutex_};
    if (!std::exchange(newest_, picture)) {
        loop_.post([this] { show_newest(); });
    }
}

void Screens::show_newest() {
    std::unique_lock lock{mutex_};
    const Picture before = std::exchange(shown_, *std::exchange(newest_, std::nullopt));
    lock.unlock();

    audience_.sift();
    observer_.set_watched(audience_.size() > 0);
    if (before.sections != shown_.sections) {
        all_rows_.clear();
    }
    if (audience_.size() > 0) {
        audience_.send(rows_event(before.sections, shown_.sections));
        audience_.send({pulse()});
    }
}

Text Screens::pulse() const {
    return make_text(
        fmt::format("event: pulse\ndata: {{\"as_of\":{},\"time\":\"{}\",\"problem\":{}}}\n\n",
                    stamp_of(shown_.as_of), rtio::format_time(std::chrono::system_clock::now()),
                    json_text(shown_.problem)));
}

}  // namespace web

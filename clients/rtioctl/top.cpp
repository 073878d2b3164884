// The verb `top`: keeps an overview of the site current, and puts it on the terminal.
#define NCURSES_NOMACROS
#include <curses.h>
#include <unistd.h>

#include <clocale>
#include <future>
#include <iostream>
#include <thread>
#include <utility>

#include "clients/common/cable.hpp"
#include "overview.hpp"
#include "verbs.hpp"

namespace rtioctl {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::size_t events_kept = 200;

class Observer {
public:
    explicit Observer(const std::string& run_dir)
        : client_{run_dir}, watch_{client_.watch_all({}, {.commands = true})} {}

    const Overview& update() {
        // Bounded, so that a flood of events cannot freeze the screen on "live".
        for (const auto end = Clock::now() + 200ms; Clock::now() < end;) {
            std::optional<rtio::Event> event = watch_.poll();
            if (!event) {
                break;
            }
            changed_ = true;
            site_.events.push_front({*event, watch_.label_of(event->point())});
            site_.events.resize(std::min(site_.events.size(), events_kept));
        }
        const bool was_alive = site_.status.alive;
        const std::string run = site_.status.run;
        try {
            site_.status = client_.status();
            site_.problem.clear();
            const bool turned = site_.status.alive != was_alive || site_.status.run != run;
            if (site_.status.pid != 0 && (turned || (changed_ && Clock::now() >= next_reading_))) {
                read_points();
            }
        } catch (const rtio::Error& error) {
            site_.status.alive = false;
            site_.problem = error.what();
        }
        if (!site_.status.alive) {
            for (rtio::Reading& reading : site_.readings) {
                if (reading.quality == rtio::Quality::good) {
                    reading.quality = rtio::Quality::stale;
                }
            }
        }
        return site_;
    }

private:
    void read_points() {
        const auto start = Clock::now();
        changed_ = false;
        site_.readings = client_.get_all();
        site_.alarms = client_.alarms();
        site_.zones = client_.zones();
        site_.cables.clear();
        site_.blindness.clear();
        for (const rtio::Reading& reading : site_.readings) {
            if (reading.means_alarm && reading.quality != rtio::Quality::good) {
                ++site_.blindness.try_emplace(client_.why(reading.point), reading.point, 0)
                      .first->second.second;
            }
            if (const unsigned cells = clients::cells_of(client_, reading)) {
                site_.cables[reading.point] = cells;
            }
        }
        // A very large site is read less often. The limit matters after a stall, or Ctrl-Z.
        next_reading_ = Clock::now() + std::min<Clock::duration>(3 * (Clock::now() - start), 1s);
    }

    rtio::Client client_;
    rtio::Watch watch_;
    Overview site_;
    bool changed_ = true;
    Clock::time_point next_reading_;
};

class Screen {
public:
    Screen() {
        static_cast<void>(std::setlocale(LC_CTYPE, ""));
        if (newterm(nullptr, stdout, stdin) == nullptr) {
            throw std::runtime_error{"this kind of terminal is not known; set TERM, or use --once"};
        }
        cbreak();
        noecho();
        curs_set(0);
        keypad(stdscr, true);
        timeout(200);
        if (secure_getenv("NO_COLOR") == nullptr && start_color() == OK &&
            use_default_colors() == OK) {
            init_pair(short(Tone::alarm), COLOR_RED, -1);
            init_pair(short(Tone::doubt), COLOR_YELLOW, -1);
            init_pair(short(Tone::fine), COLOR_GREEN, -1);
            init_pair(short(Tone::heading), COLOR_CYAN, -1);
        }
    }
    Screen(const Screen&) = delete;
    ~Screen() { endwin(); }

    static void draw(const std::vector<Line>& lines) {
        erase();
        for (int row = 0; std::cmp_less(row, lines.size()); ++row) {
            move(row, 0);
            // Characters that are two columns wide may have run over from the row above.
            clrtoeol();
            for (const Span& span : lines[row]) {
                attrset(static_cast<int>(attributes_of(span.tone)));
                addstr(span.text.c_str());
            }
        }
        mvchgat(0, 0, -1, A_REVERSE | A_BOLD, short(lines.empty() ? Tone::plain : lines[0][0].tone),
                nullptr);
        refresh();
    }

private:
    static attr_t attributes_of(Tone tone) {
        const bool bold = tone == Tone::alarm || tone == Tone::heading;
        return tone == Tone::quiet ? A_DIM : COLOR_PAIR(short(tone)) | (bold ? A_BOLD : A_NORMAL);
    }
};

void obey(int key, View& view) {
    const std::size_t step = key == KEY_NPAGE || key == KEY_PPAGE ? view.height / 2 : 1;
    const bool has_alarms = view.pane == Pane::all || view.pane == Pane::alarms;
    if (key >= '0' && key <= '5') {
        view.pane = key == '0' ? Pane::all : static_cast<Pane>(key - '1');
        view.scroll = 0;
    } else if ((key == KEY_DOWN || key == KEY_UP) && has_alarms && view.selected) {
        view.move = key == KEY_DOWN ? 1 : -1;
    } else if (key == KEY_DOWN || key == KEY_NPAGE) {
        view.scroll += step;
    } else if (key == KEY_UP || key == KEY_PPAGE) {
        view.scroll -= std::min(view.scroll, step);
    }
}

/// Sends on a thread of its own, so that the screen stays live while the disk is slow.
class Actor {
public:
    Actor(std::string run_dir, std::string by) : run_dir_{std::move(run_dir)}, by_{std::move(by)} {}

    /// `view` is as it was on the screen when the key was pressed.
    void obey(int key, View& view) {
        note_choice(view);
        was_arrow_ = key == KEY_UP || key == KEY_DOWN;
        // A screen that is left alone goes back to what is most urgent.
        last_key_ = key != ERR ? Clock::now() : last_key_;
        if (Clock::now() - last_key_ > 10s &&
            (view.pane == Pane::all || view.pane == Pane::alarms)) {
            view.is_chosen = false;
            view.scroll = 0;
        }
        if (outcome_.valid() && outcome_.wait_for(0s) == std::future_status::ready) {
            tell(outcome_.get(), view);
        } else if (!outcome_.valid() && Clock::now() >= shown_until_) {
            view.notice = {};
        }
        if ((key != 'a' && key != 's') || outcome_.valid()) {
            return;
        }
        if (!view.selected) {
            tell({"no zone is chosen", Tone::doubt}, view);
            return;
        }
        if (Clock::now() < steady_from_) {
            tell({"the choice has just moved to " + view.selected->name + "; look, and press again",
                  Tone::doubt},
                 view);
            return;
        }
        const std::string command = key == 'a' ? "ack" : "silence";
        const std::string what = command + " " + view.selected->name + ": ";
        view.notice = {what + "waiting"};
        // The next key is for the same zone, as when `s` follows `a`.
        view.is_chosen = true;
        outcome_ = std::async(std::launch::async, [this, command, what, zone = *view.selected] {
            const rtio::Reply reply = rtio::Client{run_dir_}.send(
                "zone/" + zone.name, command, {{"count", std::to_string(zone.count)}, {"by", by_}});
            return Span{what + std::string{name_of(reply.outcome)} + "  " + reply.reason,
                        reply.ok() ? Tone::fine : Tone::alarm};
        });
    }

private:
    /// When a row comes or goes, a key that was meant for one zone must not reach another.
    void note_choice(const View& view) {
        const std::string chosen = view.selected ? view.selected->name : "";
        if (const std::string before = std::exchange(chosen_, chosen); before != chosen) {
            steady_from_ = was_arrow_ || before.empty() ? Clock::time_point{} : Clock::now() + 1s;
        }
    }

    void tell(Span notice, View& view) {
        view.notice = std::move(notice);
        shown_until_ = Clock::now() + 5s;
    }

    std::string run_dir_;
    std::string by_;
    std::string chosen_;
    bool was_arrow_ = false;
    Clock::time_point steady_from_;
    Clock::time_point last_key_;
    Clock::time_point shown_until_;
    std::future<Span> outcome_;
};

}  // namespace

Exit top(const Options& options, bool once, const std::string& by) {
    Observer observer{options.run_dir};
    View view;
    if (once || isatty(STDOUT_FILENO) == 0) {
        const Overview& site = observer.update();
        std::vector<Line> lines = render(site, view);
        lines.pop_back();
        std::erase_if(lines, [](const Line& line) { return line.empty(); });
        for (const Line& line : lines) {
            for (const Span& span : line) {
                std::cout << paint(span.text, span.tone);
            }
            std::cout << '\n';
        }
        flush_output();
        return site.status.alive ? done : not_current;
    }
    const Interruption interruption;
    Actor actor{options.run_dir, by};
    const Screen screen;
    for (int key = 0; key != 'q' && key != 'Q' && !interruption.has_come();) {
        actor.obey(key, view);
        obey(key, view);
        view.width = getmaxx(stdscr);
        view.height = getmaxy(stdscr);
        const Overview& site = observer.update();
        Screen::draw(render(site, view));
        const auto next = Clock::now() + 200ms;
        // With its input at an end, this returns at once.
        if ((key = getch()) == ERR) {
            std::this_thread::sleep_until(next);
        }
    }
    return done;
}

}  // namespace rtioctl

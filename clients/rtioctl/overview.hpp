// What `top` shows, as lines of text. It knows no terminal.
#pragma once

#include <deque>
#include <map>
#include <rtio/client.hpp>

#include "print.hpp"

namespace rtioctl {

struct Span {
    std::string text;  ///< Free of control codes.
    Tone tone = Tone::plain;
};
using Line = std::vector<Span>;

struct Overview {
    rtio::Status status;
    std::string problem;  ///< Why the service cannot be seen, if that is known.
    std::vector<rtio::Reading> readings;
    std::vector<rtio::Alarm> alarms;
    std::vector<rtio::ZoneStatus> zones;
    std::map<std::string, unsigned> cables;  ///< How many cells each has.
    /// Each reason that an alarm point is not current for: the first such point, and how many.
    std::map<std::string, std::pair<std::string, std::size_t>> blindness;
    std::deque<LabelledEvent> events;  ///< The newest first.
};

enum class Pane : std::size_t { links, devices, alarms, fence, events, all };

struct View {
    std::size_t width = 80;
    std::size_t height = 24;
    Pane pane = Pane::all;
    std::size_t scroll = 0;  ///< Of a single pane. Rendering limits it.
    /// The zone that a key acts on, as it was last on the screen. Rendering sets it.
    std::optional<rtio::ZoneStatus> selected;
    bool is_chosen = false;  ///< By the arrows. Else it moves on once it needs no `ack`.
    int move = 0;            ///< What the arrows have asked for since.
    Span notice;             ///< The outcome of the last action.
};

/// At most `view.height` lines of at most `view.width` characters. The first is the banner.
std::vector<Line> render(const Overview& site, View& view);

}  // namespace rtioctl

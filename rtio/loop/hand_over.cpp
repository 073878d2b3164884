// The loop's side of a reload: the search for a gap, and the ports and clients that go on after it.
#include "rtio/loop/loop.hpp"
#include "rtio/site/changes.hpp"

namespace rtiod {
namespace {

/// As a rule a gap comes by itself. After this long the links begin nothing new until it has.
constexpr Duration natural_gap_patience = 1s;
/// Longer than a STAR transfer of some hundred seals takes at 2400 baud.
constexpr Duration gap_patience = 30s;
/// A link that waits for another is not being polled, so this is much shorter.
constexpr Duration longest_pause = 3s;

}  // namespace

bool Loop::has_found_gap() {
    if (seeking_since_ == never) {
        return false;
    }
    const Now now = read_clocks();
    const std::string_view obstacle = find_obstacle();
    const Duration sought = now.time - seeking_since_;
    if (!obstacle.empty() && sought < gap_patience) {
        site_.set_pausing(now,
                          sought % (natural_gap_patience + longest_pause) > natural_gap_patience);
        return false;
    }
    seeking_since_ = never;
    if (!obstacle.empty()) {
        site_.set_pausing(now, false);
        workers_.reloads.post(ReloadNotices::NoGap{obstacle});
    }
    return obstacle.empty();
}

/// If there is none, the memory's writer has been frozen.
std::string_view Loop::find_obstacle() {
    if (is_busy() || ring_.has_news()) {
        return "the real-time thread was never idle";
    }
    if (!site_.is_at_rest()) {
        return "a link was always in mid-transaction, or waiting for the disk";
    }
    if (!std::ranges::all_of(ports_, &Port::is_at_rest) || !workers_.ports.is_idle()) {
        return "a port was always being written, opened or closed";
    }
    // An exec would wait for a thread that is writing to the disk.
    return workers_.memory.try_freeze() ? "" : "the disk has stalled";
}

void Loop::save(Archive& archive, Descriptors& descriptors) {
    RTIO_CARRY(archive, last_pass_, commands_);
    carry_ports(archive, descriptors);
    archive.group("site", [&] { site_.save(archive, read_clocks()); });
}

/// The clients come first, since the new site may have outcomes for them.
std::optional<Site::Inheritance> Loop::inherit(const Inheritance* inheritance) {
    if (inheritance == nullptr) {
        return std::nullopt;
    }
    Archive archive{inheritance->state};
    RTIO_CARRY(archive, last_pass_, commands_);
    return Site::Inheritance{inheritance->predecessor, archive.bytes_of("site"),
                             inheritance->is_asked_for};
}

/// A port goes to whichever link now names it.
void Loop::carry_ports(Archive& archive, Descriptors& descriptors) {
    archive.group("ports", [&] {
        for (LinkId id = 0; id < ports_.size(); ++id) {
            archive.group(port_identity(config_.links[id]->port),
                          [&] { ports_[id]->carry(archive, descriptors); });
        }
    });
}

}  // namespace rtiod

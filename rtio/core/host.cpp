#include "rtio/core/host.hpp"

namespace rtiod {

Host::Host(Points& points, Signals& signals, Outcomes& outcomes, Io& io, LinkId id, Time started)
    : points_{points},
      signals_{signals},
      outcomes_{outcomes},
      io_{io},
      id_{id},
      started_{started},
      link_{points.image().directory().links[id]},
      record_{points.record(link_.name)},
      counters_{points.image().counters(link_)},
      histograms_{points.image().histograms(link_)} {}

void Host::set_up(bool up) const {
    Edit link = points_.edit(record_);
    if (link.quality(link_up) != Quality::good || link.flag(link_up) != up) {
        log("link is {}", up ? "up" : "down");
    }
    link.set_flag(link_up, up);
    if (up) {
        link.seen();
    }
}

bool Host::is_down() const {
    const RecordView link = points_.read(record_);
    return link.quality(link_up) == Quality::good && !link.flag(link_up);
}

void Host::set_dialect(std::string_view keys, bool found) const {
    points_.edit(record_).set_text(link_dialect, keys);
    if (!found) {
        return;
    }
    // One key a line, which is how the site file takes them.
    log("found the dialect; to skip the search, put these keys into the site file:");
    while (!keys.empty()) {
        const std::size_t end = std::min(keys.find(", "), keys.size());
        io_.log(Message::of("    {}", keys.substr(0, end)));
        keys.remove_prefix(std::min(end + 2, keys.size()));
    }
}

void Host::send(Bytes bytes) const {
    count(Count::bytes_out, bytes.size());
    io_.send(id_, bytes);
}

Recalled Host::recall(std::string_view name) const {
    return io_.recall(fmt::format("{}.{}", link_.name, name));
}

Time Host::staggered(Time earliest, Duration period) const {
    // Beyond this many, links share their moments: a wake-up costs more than a transaction does.
    constexpr std::size_t most_moments = 64;
    const std::size_t moments = std::min(points_.image().directory().links.size(), most_moments);
    const Time first = started_ + period * static_cast<std::int64_t>(id_ % moments) /
                                      static_cast<std::int64_t>(moments);
    return earliest + ((first - earliest) % period + period) % period;
}

}  // namespace rtiod

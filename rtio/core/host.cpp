#include "rtio/core/host.hpp"

namespace rtiod {

Host::Host(const Shared& site, LinkId id, Alarms& alarms)
    : Diagnostics{site.io, site.points.image(), id},
      points_{site.points},
      signals_{site.signals},
      outcomes_{site.outcomes},
      media_{site.media},
      alarms_{alarms},
      id_{id},
      started_{site.started},
      is_pausing_{site.is_pausing},
      predecessor_{site.predecessor},
      record_{alarms.record(name_)} {}

void Host::set_up(bool up) const {
    if (const Row& link = alarms_.row(record_);
        !link.has(link_up) || link.is_raised(link_up) != up) {
        log("link is {}", up ? "up" : "down");
    }
    Report link = alarms_.report(record_);
    link.set_flag(link_up, up);
    if (up) {
        link.seen();
    }
}

bool Host::is_down() const {
    const Row& link = alarms_.row(record_);
    return link.has(link_up) && !link.is_raised(link_up);
}

void Host::set_dialect(std::string_view keys, bool found) const {
    alarms_.report(record_).set_text(link_dialect, keys);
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

std::optional<std::uint64_t> Host::number_before_reload(RecordId record, unsigned field) const {
    const std::string path = shm::join_path(points_.image().directory().table_of(record).path,
                                            points_.read(record).schema().fields[field].name);
    const auto point =
        predecessor_ != nullptr ? predecessor_->paths().find_point(path) : std::nullopt;
    if (!point || point->record.table->pooled()) {
        return std::nullopt;
    }
    const RecordView old{predecessor_->image(), point->record.table->first_record};
    return shm::has_value(old.quality(point->field)) ? std::optional{old.number(point->field)}
                                                     : std::nullopt;
}

Recalled Host::recall(std::string_view name) const {
    return io_.recall(fmt::format("{}.{}", name_, name));
}

Time Host::staggered(Time earliest, Duration period) const {
    // Beyond this many, links share their moments: a wake-up costs more than a transaction does.
    constexpr std::size_t most_moments = 32;
    const std::size_t moments = std::min(points_.image().directory().links.size(), most_moments);
    const Time first = started_ + period * static_cast<std::int64_t>(id_ % moments) /
                                      static_cast<std::int64_t>(moments);
    return earliest + ((first - earliest) % period + period) % period;
}

}  // namespace rtiod

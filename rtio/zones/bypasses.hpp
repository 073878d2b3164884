// What is bypassed, and until when: in the image, in the memory, and on a timer.
#pragma once

#include "rtio/core/deadlines.hpp"
#include "rtio/zones/clock.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {

struct Bypass {
    std::uint32_t zone = 0;
    std::string_view point;  ///< Empty for the whole zone. It lasts.
    BitMask bits;
    Cause source;  ///< The same, as the operator has named it.
    WallTime began;
    Moment ends;
};

class Bypasses {
public:
    using Id = std::uint32_t;
    using OfZone = Bounded<Id, max_bypasses_of_zone>;

    Bypasses(const std::vector<ZoneConfig>& zones, Points& points, const ZoneClock& clock,
             memory::Memory* memory);

    const Bypass& operator[](Id id) const { return slots_[id].bypass; }
    const OfZone& of(std::uint32_t zone) const { return of_zone_[zone]; }
    bool any() const { return in_use_ > 0; }
    /// The bits of that point that the zone has bypassed. With no point, any if it is bypassed
    /// whole.
    BitMask bits_of(std::uint32_t zone, std::string_view point) const;

    /// It takes the place of one of the same bits. Returns why there is no room; empty if there is.
    Message begin(const Bypass& bypass, std::optional<Id> wanted = {});
    void end_soon(Id id) { timers_.set(id, clock_.now()); }
    void end(Id id);
    const Deadlines::Entry& next_timer() const { return timers_.earliest(); }

    /// At start: those of the zone's that are still running, each with the place that it had. They
    /// have no `point` yet.
    std::vector<std::pair<Bypass, Id>> recall(std::uint32_t zone) const;

private:
    struct Slot {
        Bypass bypass;
        RecordId record = shm::no_record;
        memory::CellId cell = memory::no_cell;
    };

    memory::Line line_of(const Bypass& bypass) const;
    void show(Id id);

    const std::vector<ZoneConfig>& zones_;
    Points& points_;
    const ZoneClock& clock_;
    Pool* pool_;  ///< Null if the image has none.
    std::vector<Slot> slots_;
    std::bitset<max_bypasses> free_;
    std::size_t in_use_ = 0;
    std::vector<OfZone> of_zone_;
    Deadlines timers_;
    KeptLines lines_;
};

}  // namespace rtiod

#include "rtio/zones/bypasses.hpp"

namespace rtiod {
namespace {

constexpr std::string_view began_key = "+began";
constexpr std::string_view ends_key = "+ends";
constexpr std::string_view bits_key = "+bits";
constexpr std::string_view number_key = "+number";
/// In the place of a source, in the path of a line.
constexpr std::string_view whole_zone = "*";

using Folder = Text<48>;

Folder folder_of(const ZoneConfig& zone) {
    return Folder{zone_folder}.append("/").append(zone.name).append("/bypass");
}

Text<24> text_of(WallTime time) {
    return CivilTime::of(time).text().append("Z");
}

}  // namespace

Bypasses::Bypasses(const std::vector<ZoneConfig>& zones, Points& points, const ZoneClock& clock,
                   memory::Memory* memory)
    : zones_{zones},
      points_{points},
      clock_{clock},
      pool_{points.pool_like(bypasses_folder, bypass_schema().name).first},
      slots_(bypass_capacity(zones)),
      of_zone_(zones.size()),
      timers_{slots_.size()},
      lines_{memory, slots_.size(),
             sizeof(Folder) + max_cause_size + 2 * kept_number_size +
                 memory::Line::size_of(bits_key, sizeof(BitMask)) + ZoneClock::moment_size} {
    for (Id id = 0; id < slots_.size(); ++id) {
        free_.set(id);
    }
}

BitMask Bypasses::bits_of(std::uint32_t zone, std::string_view point) const {
    BitMask bits;
    for (const Id id : of_zone_[zone]) {
        bits |= slots_[id].bypass.point == point ? slots_[id].bypass.bits : BitMask{};
    }
    return bits;
}

Message Bypasses::begin(const Bypass& bypass, std::optional<Id> wanted) {
    OfZone& of_zone = of_zone_[bypass.zone];
    const auto same = std::ranges::find_if(of_zone, [&](Id id) {
        return slots_[id].bypass.point == bypass.point && slots_[id].bypass.bits == bypass.bits;
    });
    Id id = 0;
    if (same != of_zone.end()) {
        id = *same;
        slots_[id].bypass.ends = bypass.ends;
    } else if (is_full(of_zone) || free_.none()) {
        return Message::of("a {} has at most {} bypasses at a time; restore one first",
                           is_full(of_zone) ? "zone" : "site",
                           is_full(of_zone) ? of_zone.size() : slots_.size());
    } else {
        id = wanted && *wanted < slots_.size() && free_[*wanted] ? *wanted : free_._Find_first();
        free_.reset(id);
        ++in_use_;
        of_zone.push_back(id);
        slots_[id].bypass = bypass;
    }
    timers_.set(id, bypass.ends.time);
    show(id);
    return {};
}

void Bypasses::show(Id id) {
    Slot& slot = slots_[id];
    const Bypass& bypass = slot.bypass;
    memory::Line line = line_of(bypass);
    if (!bypass.point.empty()) {
        line.add(bits_key, bytes_in(bypass.bits));
    }
    clock_.add(line.add(number_key, id + 1).add(began_key, to_number(bypass.began)), ends_key,
               bypass.ends);
    lines_.write(slot.cell, line, clock_.wall());
    if (pool_ == nullptr) {
        return;
    }
    if (slot.record == shm::no_record) {
        slot.record = points_.add(*pool_, Text<8>::of("{}", id + 1));
    }
    points_.edit(slot.record)
        .set_text(unsigned(BypassField::source), bypass.source)
        .set_text(unsigned(BypassField::began), text_of(bypass.began))
        .set_text(unsigned(BypassField::ends), text_of(bypass.ends.wall))
        .set_text(unsigned(BypassField::zone), zones_[bypass.zone].name)
        .seen();
}

memory::Line Bypasses::line_of(const Bypass& bypass) const {
    return {folder_of(zones_[bypass.zone]),
            bypass.source.empty() ? whole_zone : bypass.source.view()};
}

void Bypasses::end(Id id) {
    Slot& slot = slots_[id];
    memory::Line empty = line_of(slot.bypass);
    lines_.write(slot.cell, empty, clock_.wall());
    if (pool_ != nullptr) {
        points_.remove(*pool_, std::exchange(slot.record, shm::no_record));
    }
    OfZone& of_zone = of_zone_[slot.bypass.zone];
    of_zone.erase(std::ranges::find(of_zone, id));
    timers_.set(id, never);
    free_.set(id);
    --in_use_;
}

std::vector<std::pair<Bypass, Bypasses::Id>> Bypasses::recall(std::uint32_t zone) const {
    std::vector<std::pair<Bypass, Id>> found;
    const Folder folder = folder_of(zones_[zone]);
    for (const std::string& path :
         zones_[zone].may_bypass ? lines_.paths_in(folder) : std::vector<std::string>{}) {
        const memory::Entry entry = lines_.recall(path);
        const std::string_view source = std::string_view{path}.substr(folder.view().size() + 1);
        const auto ends = clock_.recall(entry, ends_key, zones_[zone].max_bypass);
        if (ends && ends->time > clock_.now()) {
            found.emplace_back(Bypass{.zone = zone,
                                      .bits = mask_of(entry.bytes(bits_key)),
                                      .source = Cause{source == whole_zone ? "" : source},
                                      .began = WallTime{from_number(entry.number(began_key))},
                                      .ends = *ends},
                               entry.number(number_key) - 1);
        }
    }
    return found;
}

}  // namespace rtiod

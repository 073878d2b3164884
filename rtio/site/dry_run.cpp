#include "rtio/site/dry_run.hpp"

namespace rtiod {

DryRun::DryRun(const std::vector<ZoneConfig>& zones, const shm::Image& image,
               const Predecessor& old, const std::vector<ZoneConfig>& old_zones,
               WallTime local_time)
    : points_{image}, zones_{zones, points_, signals_, *this, nullptr} {
    for (const shm::Table& table : old.image().directory().tables) {
        if (table.link != shm::no_link && old.continues(table.path)) {
            each_record(old.image(), table,
                        [&](const RecordView& record) { copy(old, table, record); });
        }
    }
    for (const shm::Table& table : image.directory().tables) {
        if (table.link != shm::no_link && table.pooled() && old.continues(table.path)) {
            const RecordId link = image.link_table(table.link)->first_record;
            const bool is_presumed = table.presumed != 0 && image.slot(link).gate().restored();
            points_.set_unheard(points_.pool(table), is_presumed ? Quality::good : Quality::silent);
        }
    }
    points_.set_time(local_time);
    zones_.recall(Time{});
    signals_.start_over();
    run_round();
    zones_.assume_actions_in(old, old_zones);
    run_round();
}

void DryRun::run_round() {
    for (Slice slice; !signals_.begin_round(slice); slice = {}) {
    }
    zones_.begin_round(Time{});
    signals_.set_feedback(true);
    for (Slice slice; signals_.has_more_in_round() || zones_.step(Time{}, slice); slice = {}) {
        if (const auto change =
                signals_.has_more_in_round() ? signals_.take_next() : std::nullopt) {
            zones_.on_signal(*change, slice);
        }
    }
}

std::optional<bool> DryRun::demand_on(const std::string& relay) const {
    const shm::PointPath point = points_.paths().find_point(relay).value();
    const auto found = demands_.find({point.record.table->first_record, point.first_bit});
    return found != demands_.end() ? found->second : std::nullopt;
}

void DryRun::copy(const Predecessor& old, const shm::Table& table, const RecordView& record) {
    const RecordId parent = record.parent();
    const std::string_view witness =
        parent != shm::no_record ? std::string_view{old.image().directory().table_of(parent).path}
                                 : "";
    const auto kept = points_.paths().find_record(witness);
    if (!witness.empty() && (!kept || !old.continues(witness))) {
        return;
    }
    std::optional<RecordId> place;
    if (!table.pooled()) {
        const auto path = points_.paths().find_record(table.path);
        place = path ? points_.find(*path) : std::nullopt;
    } else if (const auto [pool, kind] = points_.pool_like(table.path, record.schema().name);
               pool != nullptr && pool->is_reserved(record.key()) && !pool->find(record.key())) {
        place = points_.add(*pool, record.key(), kind);
    }
    if (place) {
        points_.inherit(*place, record,
                        witness.empty() ? shm::no_record : kept->table->first_record, 0);
    }
}

}  // namespace rtiod

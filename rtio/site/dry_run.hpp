// The zones of another site file, after one round on a copy of the points that would go on.
#pragma once

#include "rtio/zones/zones.hpp"

namespace rtiod {

/// Calls `visit` with each record that the table has now.
template <class Visit>
void each_record(const shm::Image& image, const shm::Table& table, Visit visit) {
    for (RecordId id = table.first_record; id < image.end_of(table); ++id) {
        if (const auto record = RecordView::of(image, id)) {
            visit(*record);
        }
    }
}

class DryRun final : Zones::Outputs {
public:
    /// `image` is freshly formatted for that site file.
    DryRun(const std::vector<ZoneConfig>& zones, const shm::Image& image, const Predecessor& old);

    /// Nullopt if its zones have no verdict.
    std::optional<bool> demand_on(const std::string& relay) const;
    bool is_true(const std::string& zone) const {
        return points_.read(points_.record(zone)).flag(0);
    }

private:
    void copy(const Predecessor& old, const shm::Table& table, const RecordView& record);
    void drive(Time /*now*/, const Zones::Relay& relay, std::optional<bool> alarm) override {
        demands_[{relay.record, relay.bit}] = alarm;
    }

    Points points_;
    Signals signals_{points_};
    Zones zones_;
    std::map<std::pair<RecordId, unsigned>, std::optional<bool>> demands_;
};

}  // namespace rtiod

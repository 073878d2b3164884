// The zones of another site file, run on a copy of the points that would go on.
#pragma once

#include "rtio/zones/zones.hpp"

namespace rtiod {

class DryRun final : ZoneHost {
public:
    /// `image` is freshly formatted for that site file.
    DryRun(const std::vector<ZoneConfig>& zones, const shm::Image& image, const Predecessor& old,
           const std::vector<ZoneConfig>& old_zones, WallTime local_time);

    /// Nullopt if its zones have no verdict.
    std::optional<bool> demand_on(const std::string& relay) const;
    bool is_true(const std::string& zone) const {
        return points_.read(points_.record(zone)).flag(0);
    }

private:
    void run_round();
    void copy(const Predecessor& old, const shm::Table& table, const RecordView& record);
    void drive(const Relay& relay, std::optional<bool> alarm) override {
        demands_[{relay.record, relay.bit}] = alarm;
    }

    Points points_;
    Signals signals_{points_};
    Zones zones_;
    std::map<std::pair<RecordId, unsigned>, std::optional<bool>> demands_;
};

}  // namespace rtiod

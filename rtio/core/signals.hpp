// Follows the points that zones and links depend on, as true-or-false signals.
#pragma once

#include <boost/circular_buffer.hpp>

#include "rtio/core/summary.hpp"

namespace rtiod {

using SignalId = std::uint32_t;

/// Who is told of a signal: a link's machine, or else a zone.
struct Listener {
    std::uint32_t link = shm::no_link;
    std::uint32_t index = 0;  ///< The listener's own number for the signal, or the zone's.
};

/// Changes are only noted as they happen, in the middle of some machine's call. The site hands them
/// on when that call has returned, so no machine is ever entered twice.
class Signals final : private Points::Observer {
public:
    struct Change {
        Listener listener;
        Truth truth;
        bool pulsed;  ///< It was in alarm since the last change, and is no longer.
    };

    explicit Signals(Points& points);

    /// At start. `source` has been checked: a point or some bits, inverted by a leading `!`.
    SignalId add(std::string_view source, Listener listener);
    Truth truth(SignalId signal) const { return signals_[signal].truth; }
    std::optional<Change> take_change();

private:
    struct Signal {
        shm::PointPath point;
        std::string key;
        bool inverted;
        Listener listener;
        Truth truth;
        bool queued = false;
        bool alarmed = false;
    };

    void on_record(const shm::Table& table, std::string_view key) override;
    void on_pools(std::uint32_t link) override;
    void update(SignalId id);
    Truth evaluate(const Signal& signal) const;

    Points& points_;
    std::vector<Signal> signals_;
    /// For each table, the signals of each of its records.
    std::vector<std::map<std::string, std::vector<SignalId>, std::less<>>> by_record_;
    boost::circular_buffer<SignalId> queue_;  ///< It has a place for each signal.
};

}  // namespace rtiod

// The panel's devices and the link's summaries, and what an outage or a full report does to them.
#pragma once

#include "rtio/core/host.hpp"
#include "rtio/core/overflow.hpp"
#include "rtio/core/summary.hpp"
#include "rtio/protocols/panel/config.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {

class Devices {
public:
    Devices(const Config& config, const Host& host);

    /// A status or a mode.
    void take(const Notice& notice);
    void take_bas_mode(std::uint8_t station, std::uint8_t code);

    void on_outage();
    /// The panel answers, but has not acknowledged Report All Events.
    void on_report_refused();
    void begin_report();
    /// With frames missing from it, a report is no proof that an alarm has ended.
    void complete_report(bool has_gaps);

    void forget(RecordId record);
    void forget_overflow();

private:
    static constexpr std::size_t summarised = 2;

    struct Device {
        /// The flags that are set, as in a status code.
        std::uint16_t flags = 0;
        bool in_use = false;
        bool has_status = false;
        bool abnormal = false;
        bool cut_loose =
            false;  ///< Written since the outage, so that the gate will not restore it.
        std::array<std::uint32_t, summarised> good_in{};  ///< The era in which each was last good.
        std::uint32_t status_in = 0;                      ///< The report that last gave its status.
        std::uint32_t alarm_in = 0;
    };

    void take_status(Device& device, Edit& edit, std::uint16_t code);
    void take_without_room(const Notice& notice);
    void conclude(Device& device, RecordId record, bool has_gaps);
    void tally(const Device& device, int sign);
    void set_knowledge(Quality knowledge);
    void summarise();

    const Config& config_;
    const Host& host_;
    Pool& pool_;
    Pool& stations_;
    std::vector<Device> devices_;  ///< Beside the pool's slots.
    std::size_t used_ = 0;

    /// Good once a report is complete; before that unknown, or silent after a failure.
    Quality knowledge_ = Quality::unknown;
    std::uint32_t era_ = 1;  ///< Goes up with each outage.
    std::uint32_t report_ = 0;
    std::array<int, summarised> set_{};
    std::array<int, summarised> set_and_good_{};
    std::array<Overflow<Address>, summarised> overflow_;
    std::array<std::uint32_t, summarised> overflow_good_in_{};
};

}  // namespace rtiod::panel

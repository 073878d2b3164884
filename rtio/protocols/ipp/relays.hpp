// What the relays of one module should be, and the way of each `set` from client to disk to wire.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/ipp/config.hpp"

namespace rtiod::ipp {

/// In every mask, bit 0 is relay 1, and a 1 is the alarm position.
///
/// A `set` is stored, then sent, then confirmed. One that is given up after it was stored is taken
/// off the disk again before it is called rejected, since a restart would otherwise carry it out.
class Relays {
public:
    Relays(const DeviceConfig& config, const Host& host, RecordId record);

    /// `earliest_poll` is the first moment that the floors allow.
    void on_set(Time now, const Command& command, Time earliest_poll);
    /// From its zones. It goes out at once, and is stored for the next start meanwhile.
    void on_drive(Time now, unsigned relay, std::optional<bool> alarm);
    void on_stored(Time now, std::uint32_t cell, int error);
    void on_timer(Time now);
    Time deadline() const;

    /// Whether a poll now would carry something that none has carried yet.
    bool has_news() const { return (next_demand() & ~heartbeat_) != (sent_ & ~heartbeat_); }
    bool has_waiting_set() const;
    /// How long after its last poll the next is due: longer while all is carried and confirmed.
    Duration poll_period() const;
    /// The mask for a poll that goes out now.
    std::uint32_t begin_poll(Time now);
    /// The module has answered that poll in time.
    void on_reply(Time now, std::uint32_t reported);
    /// The heartbeat is no alarm, and makes no event.
    std::uint32_t shown(std::uint32_t reported) const { return reported & ~heartbeat_; }
    /// Ends every `set`, since no poll will follow soon.
    void abandon(Time now, std::string_view reason);

    void on_stop(Time now);
    void on_end();
    /// Whether `on_stop = "alarm"` still awaits the module's answer.
    bool owes_last_poll() const { return forced_ != 0; }
    bool storing() const { return storing_.has_value(); }

    /// Not while it is storing.
    void carry(Archive& archive);

private:
    enum class Step {
        queued,  ///< Behind another `set` of its relay, or behind an unconfirmed alarm.
        storing,
        stored,
        sent,
        withdrawn,  ///< Rejected, once the disk no longer has it.
    };
    struct Set {
        Ticket ticket;
        Time deadline;
        std::uint32_t mask = 0;
        bool alarm = false;
        Step step = Step::queued;
        std::string_view reason;

        std::uint32_t applied_to(std::uint32_t relays) const {
            return alarm ? relays | mask : relays & ~mask;
        }
        void carry(Archive& archive) {
            RTIO_CARRY(archive, ticket, deadline, mask, alarm, step, reason);
        }
    };

    std::uint32_t next_demand() const;
    std::uint32_t with_sets(bool storing_too) const;
    bool is_on_disk(std::uint32_t relays, std::uint32_t mask) const;
    std::uint32_t find_stuck(std::uint32_t reported);
    void want(std::uint32_t wanted);
    void give_up(Time now, Time by, std::string_view reason);
    void advance(Time now);

    const DeviceConfig& config_;
    Host host_;
    RecordId record_;
    std::uint32_t all_;
    std::uint32_t heartbeat_;  ///< The relay that toggles. It is in no other mask but `sent_`.
    bool beat_ = false;
    bool stopping_ = false;

    std::uint32_t at_start_ = 0;
    std::uint32_t wanted_ = 0;
    std::uint32_t& unconfirmed_;  ///< Alarms that stay until the module has reported them.
    std::uint32_t driven_ = 0;    ///< By zones.
    std::uint32_t recalled_ = 0;  ///< Zones' alarms that the last run left unconfirmed.
    std::uint32_t remembered_ = 0;
    unsigned refusals_ = 0;
    std::uint32_t forced_ = 0;
    std::uint32_t sent_ = 0;
    std::uint32_t last_answered_ = 0;  ///< What the last poll that got a reply had sent.
    std::uint32_t last_wrong_ = 0;
    Bounded<Set, 32> sets_;

    std::uint32_t cell_ = 0;
    std::optional<std::uint32_t> on_disk_;  ///< Nullopt while it is not known.
    std::optional<std::uint32_t> storing_;
    Time retry_store_at_ = never;
};

}  // namespace rtiod::ipp

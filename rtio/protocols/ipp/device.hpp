// One slave: what is known of it, and the points that say so.
#pragma once

#include "rtio/protocols/ipp/relays.hpp"

namespace rtiod::ipp {

class Device {
public:
    /// A device of the site file.
    Device(const Config& bus, const DeviceConfig& config, const Host& host);
    /// A discovered one. `type` is null if it is of no known type.
    Device(const Config& bus, std::uint8_t address, const DeviceType* type, const Host& host,
           RecordId record);

    std::uint8_t address() const { return address_; }
    RecordId record() const { return record_; }
    const DeviceType* type() const { return type_; }
    bool listed() const { return listed_; }
    Relays* relays() const { return relays_.get(); }

    bool is_online() const { return state_ == State::online; }
    bool has_verdict() const { return state_ != State::unheard; }
    /// A late reply can bring some before its first verdict.
    bool has_readings() const;
    /// Whether it answers at all, even as the wrong type.
    bool is_answering() const { return answering_; }
    /// Why it takes no command; empty if it does.
    std::string_view refusal() const;

    /// Whether `on_stop = "alarm"` is still to be carried out.
    bool delays_stop() const;
    /// What its next turn should ask: its poll, or Get Node Information.
    std::uint16_t next_function() const;
    /// Each poll closes a module for a second, so an idle one may rest for longer than its floor.
    Time next_turn() const { return relays_ != nullptr ? next_turn_of_module() : not_before; }

    void on_info(Time now, const NodeInfo& info);
    /// `asked` is when the poll went out.
    void on_readings(Time now, Time asked, Bytes data);
    /// A late reply may raise alarms, but clears none that is current. If it `is_old`, from before
    /// a long stall, they are stale at once.
    void on_late_readings(Time now, Bytes data, bool is_old);
    void on_tag(std::string_view text);
    /// A turn went unanswered. It takes `patience` of them in a row to be offline.
    void on_failure(Time now, unsigned patience);
    void go_offline(Time now, Why why);
    /// Its failures so far may only have been requests in the wrong dialect.
    void restart_count() { failures_ = 0; }

    /// Readings grow stale by themselves if, after a stall, no poll has even been tried.
    Time readings_expire() const { return readings_expire_; }
    void expire_readings(Why why);

    /// Of a device that goes on across a reload.
    void carry(Archive& archive);
    /// Of whatever had its address.
    void carry_floors(Archive& archive) {
        RTIO_CARRY(archive, last_turn, not_before, last_poll, doubtful_until, flushed_since_turn);
    }

    // The master's notes for choosing whose turn it is.
    Time last_turn = long_ago;
    Time not_before = long_ago;
    Time last_poll = long_ago;
    /// A request to it went unanswered; until then, a reply may still be that one's.
    Time doubtful_until = long_ago;
    /// Its silence counts as no response then, unless a late reply makes it an overrun.
    Time count_silence_at = never;
    bool flushed_since_turn = false;  ///< Or rebooted. A reload hands it over by this name.

private:
    enum class State { unheard, online, offline };

    bool is_polled() const { return type_ != nullptr && (listed_ || type_->relays() == 0); }
    Time next_turn_of_module() const;
    bool owes_last_poll() const;
    bool is_polled_while_offline() const;
    void set_state(State state);
    void doubt_readings(Report& report, Why why) const;

    const Config* bus_;
    const Host* host_;
    Text<32> name_;
    std::uint8_t address_;
    const DeviceType* type_;
    bool listed_;
    RecordId record_;
    std::unique_ptr<Relays> relays_;

    State state_ = State::unheard;
    bool answering_ = false;
    bool identified_ = false;  ///< Its node information has matched since it was last offline.
    bool ever_identified_ = false;
    bool wrong_type_ = false;

    unsigned failures_ = 0;
    Time readings_expire_ = never;
};

}  // namespace rtiod::ipp

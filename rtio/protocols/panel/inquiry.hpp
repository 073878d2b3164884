// Report All Events, station by station: when to ask, and what the answer proves.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/panel/config.hpp"
#include "rtio/protocols/panel/losses.hpp"

namespace rtiod::panel {

class Inquiry {
public:
    Inquiry(const Config& config, const Host& host, const Losses& losses)
        : config_{config}, host_{host}, losses_{losses} {}

    void on_link_up(Time now);
    /// Also for anything else after which nothing that is under way proves anything.
    void on_link_down(Why why);
    /// What a doubt means for a report that is under way.
    enum class Weight {
        slight,  ///< It stands, but another must follow.
        unsure,  ///< It proves nothing, and the next one must.
        grave,   ///< It has failed.
    };
    /// Something may have been missed.
    void on_doubt(Time now, Why why, Weight weight = Weight::slight);

    /// Asks, after any report that is under way. Nothing turns stale while it waits for its turn.
    void take_precaution(Time now);

    /// When next_station() is to be asked for its report.
    Time due() const { return phase_ == Phase::idle || phase_ == Phase::between ? due_ : never; }
    std::uint8_t next_station() const;
    /// Whether a client's request to that station can stand in for our own.
    bool can_adopt(std::uint8_t station) const;
    void on_asked(std::uint8_t station);
    void on_acknowledged(Time now);
    void on_refused(Time now);

    bool is_idle() const { return phase_ == Phase::idle; }
    bool is_running() const { return phase_ == Phase::running; }
    /// `keeps_others` if its device has a status that a report could end by leaving it out.
    void on_notice(Time now, unsigned station, bool keeps_others);
    /// The panel has more to say, or is trying to.
    void prolong(Time now);
    void on_poll(Time now);
    Time deadline() const { return ends_; }
    void on_timer(Time now);
    void carry(Archive& archive);

private:
    enum class Phase { idle, asking, running, between };

    Stations wanted() const;
    /// Without the report of one of these, nothing is quiet.
    Stations required() const { return config_.stations | answering_; }
    bool awaits_poll() const;
    void refuse_required();
    void pass_over();
    void end_station(Time now);
    void end(Time now, bool was_running);
    void fail(Why why);

    const Config& config_;
    const Host& host_;
    const Losses& losses_;
    Stations heard_ = 0;
    Stations answering_ = 0;  ///< These have acknowledged a request.
    Stations refusing_ = 0;   ///< These did not when they were last asked.
    /// The last inquiry lacked nothing but their reports, so the others need not be asked again.
    bool only_refusals_stand_ = false;
    bool last_was_unsure_ = false;
    bool last_had_open_end_ = false;
    bool missed_poll_ = false;
    bool follows_loss_ = false;  ///< A frame may have been lost since the last sound inquiry.

    Phase phase_ = Phase::idle;
    Time due_ = never;
    Time ends_ = never;
    bool is_repair_ = false;  ///< The points stay good only if this inquiry succeeds.
    Stations left_ = 0;
    Stations current_ = 0;
    Stations ask_again_ = 0;  ///< They were asked when the panel may not have heard anything.
    bool any_answered_ = false;
    std::uint32_t last_loss_ = 0;  ///< Of sight, when the first station answered.
    bool has_frames_ = false;
    bool wants_another_ = false;
    bool may_clear_ = false;
    bool has_open_end_ = false;    ///< Nothing has shown that its last frame was the last.
    bool follows_notice_ = false;  ///< No poll has come since the last one.
    bool is_complete_ = true;
    bool is_unsure_ = false;
    bool failed_ = false;
    Why again_;  ///< Not empty if another must follow.
};

}  // namespace rtiod::panel

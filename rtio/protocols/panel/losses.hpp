// Notices that a frame of the panel's may have been lost for good. The panel sends each information
// frame four times, a second apart, and then goes on without it.
#pragma once

#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

constexpr unsigned max_resends = 3;

class Losses {
public:
    enum class Sign {
        none,
        first,    ///< The first information frame. Nothing would show if others had gone before.
        pause,    ///< It was long enough for a loss, but may be its polling period.
        slight,   ///< Something is missing, though as far as can be told it was only a poll.
        unsure,   ///< An information frame may be missing, or be one that is known to be.
        gap,      ///< An information frame is missing.
        unheard,  ///< The panel keeps repeating what we have acknowledged.
    };

    /// For a poll or an information frame. `repeated` if it is the last information frame again.
    Sign on_frame(Time now, const Frame& frame, bool repeated);
    void on_damage(Time now);
    /// Some panels count their period from there.
    void on_ack(Time now);
    /// Whether the last sound frame would have shown a loss just before it.
    bool is_vouched_for() const { return is_vouched_for_; }
    /// A report has been asked for, and will make up for all that has been lost so far.
    void on_repair(Time now);

    /// When a damaged frame that no sound one has followed counts as lost.
    Time deadline() const {
        return first_damage_ == never ? never : first_damage_ + resending_time;
    }
    Sign on_timer();
    /// Whether a frame has been damaged as often as the panel sends it.
    bool has_given_up() const { return damaged_ > max_resends; }
    /// Whether no sound frame has followed the last damaged one.
    bool ends_in_damage() const { return damaged_ > 0; }
    /// Whether the panel may still be trying to say something.
    bool is_trying() const { return damaged_ > 0 && damaged_ <= 2 * max_resends; }
    /// How long it can be silent, if one frame is lost each time that it is sent. Duration::max()
    /// while its polling period is unknown.
    Duration longest_pause() const;
    /// Never, while its polling period is unknown.
    Time next_poll() const { return poll_period_ ? last_sound_ + *poll_period_ : never; }
    void carry(Archive& archive);

private:
    static constexpr Duration resending_time = 4500ms;

    /// What lies between a sound frame and the one before it.
    struct Clues {
        bool is_poll = false;
        bool has_number = false;  ///< One that would show a lost information frame.
        unsigned missing = 0;     ///< Numbers.
        unsigned damaged = 0;     ///< Frames.
        bool in_time = false;     ///< Too soon for a frame to have been given up.
        bool gave_up = false;
        bool late = false;
        bool knows_period = false;
        bool was_away = false;
        bool follows_repair = false;
    };

    Clues take_clues(Time now, const Frame& frame);
    bool is_unheard(bool repeated);
    Sign judge(const Clues& clues);
    unsigned missing_before(const Frame& frame);
    bool is_late(Duration pause) const;
    bool can_hide_loss() const;
    void learn_period(Duration pause);
    void learn_lateness(bool is_late, Duration pause);
    bool breaks_echo(std::uint16_t serial);

    // Polls may share the information frames' numbering, have their own, or have none.
    std::optional<std::uint16_t> last_;
    std::optional<std::uint16_t> last_poll_;
    std::optional<std::uint16_t> last_information_;
    std::optional<std::uint16_t> last_first_unit_;
    bool shared_ = false;
    bool echoes_ = false;  ///< Its polls have the last information frame's number.
    bool first_out_of_step_ = false;
    bool unnumbered_loss_ = false;  ///< It is known, but the numbers have yet to show it.
    bool is_made_up_for_ = false;   ///< A report has been asked for since.
    Time repaired_at_ = long_ago;
    /// Frames that have been accounted for. They may have been polls, whose own numbers the next
    /// poll will show to be missing.
    unsigned damaged_polls_ = 0;

    Time last_sound_ = never;
    Time last_ack_ = long_ago;
    bool after_poll_ = false;
    bool is_vouched_for_ = false;
    std::optional<Duration> poll_period_;
    Duration last_pause_{};  ///< Before a poll.
    unsigned equal_pauses_ = 0;
    unsigned late_polls_ = 0;  ///< In a row, with nothing missing or damaged.
    Duration least_late_{};
    unsigned repeats_ = 0;

    Time first_damage_ = never;
    Time last_damage_ = long_ago;
    unsigned damaged_ = 0;  ///< Frames, since the last sound one.
};

}  // namespace rtiod::panel

// One reader: what is known of it, what it is busy with, and the points that say so.
#pragma once

#include "rtio/protocols/star/exchange.hpp"

namespace rtiod::star {

struct Job;

/// A radio command, from Execute RF to its results.
struct Session {
    enum class Purpose { verify, check, job, saved };

    /// All but its job.
    void carry(Archive& archive) {
        RTIO_CARRY(archive, purpose, sent, seal, started, ask_at, give_up, silences, tainted, turn);
    }

    Purpose purpose = Purpose::verify;
    Transmission sent;
    SealId seal = 0;  ///< Of a check.
    Job* job = nullptr;
    Time started = never;
    Time ask_at = never;  ///< Never, until the reader has accepted it.
    Time give_up = never;
    unsigned silences = 0;
    /// A radio fault or a long stall fell into it, so its results show nothing to be quiet or gone.
    bool tainted = false;
    std::size_t turn = 0;  ///< Which of the reader's channels a Verify or check is on.
};

class Reader {
public:
    Reader(const Config& line, WitnessId place, const Host& host);

    bool is_online() const { return online_ == true; }
    bool has_verdict() const { return online_.has_value(); }
    bool is_ready() const { return is_online() && (setup_ == Setup::done || rechecking_); }
    bool verifies() const { return config.verify_every > 0s; }
    /// From before the last reload.
    bool goes_on() const { return host_.alarms().row(record).inherited; }
    bool has_lost_sight() const { return host_.alarms().sight_of(index) == Sight::lost; }
    /// How many seals it answers for.
    std::size_t own_seals() const { return host_.alarms().members_of(index); }

    /// It has answered, with these bytes of its status if any.
    void on_answer(Bytes status, Bytes more_status = {});
    void on_failure(unsigned patience);
    void go_offline(Why why);
    /// Its points and its seals' go stale until they are read again.
    void go_stale(Why why);
    /// Its seals go stale, though it may go on answering.
    void lose_sight(Why why);
    /// Whether it says that a channel of its own is faulty.
    bool is_deaf() const { return deaf_; }

    void restart_setup();
    /// When it next needs setup_request().
    Time setup_due() const;
    Request setup_request(Time now);
    void on_setup(Time now, const Response& response);

    bool keeps_bursts() const;
    /// Of its channels in turn.
    Request burst_request(Time now);
    void on_bursts(const Request& request, const Response& response);

    /// About how long it is busy with that.
    Duration duration_of(const Transmission& sent) const;
    /// Whether the air of its area is its own from now on. If not, it may ask again at `air_retry`.
    bool take_air(Time now, bool urgent);
    void hold_air_until(Time until) const;

    std::size_t crowd() const { return std::max(crowd_, own_seals()); }
    /// The regular Verify, with as many slots as the seals seem to need.
    Session next_verify(Time now);
    Session check_of(SealId seal, std::size_t turn = 0) const;
    Duration check_length() const { return check_length_; }
    /// When its next Verify is due: at once, if it has channels left in this round.
    Time next_verify_at() const { return verify_turn_ != 0 ? round_began : verify_due; }
    /// After so many Verifies in a row, collisions no longer explain that a seal is unheard.
    unsigned misses_to_doubt() const { return misses_to_doubt_; }
    /// Returns whether it has now verified on each of its channels since `round_began`.
    bool on_verified(const Window& window, std::size_t heard, std::size_t new_seals);
    /// That Verify has shown nothing. The next channel still gets its own, for the tampers there.
    void pass_over(const Session& verify);
    void carry(Archive& archive, Time now);

    const ReaderConfig& config;
    const WitnessId index;
    const RecordId record;
    std::uint16_t address;
    /// After a change of address that it did not confirm: the other place where it may be.
    std::optional<std::uint16_t> other_address;

    std::optional<std::uint32_t> id;
    bool may_sleep = true;
    unsigned probes = 0;
    unsigned failures = 0;

    unsigned verifies_done = 0;
    unsigned verifies_failed = 0;  ///< In a row.
    bool has_suspects = false;     ///< As of the last Verify of any reader.
    bool check_put_off = false;

    Time not_before = long_ago;
    Time paused_until = long_ago;  ///< Asleep, by a client's wish.
    Time status_due = long_ago;
    Time burst_due = long_ago;
    Time verify_due = long_ago;
    Time round_began = long_ago;
    Time radio_free = long_ago;
    Time air_retry = long_ago;
    std::optional<Session> session;
    std::optional<Session> next_check;  ///< Of a suspect that was not on the channel before.
    std::optional<Session::Purpose> last_purpose;
    std::optional<Transmission> saved;

private:
    /// What is read or written when it comes online: all but the last for each channel.
    enum class Setup { thw, mode, write_mode, read_back, id, done };
    struct Channel {
        void carry(Archive& archive) {
            RTIO_CARRY(archive, thw, mode, mode_known, mode_holds, mode_failures, burst_failures);
        }

        std::uint8_t number = 0;
        std::uint16_t thw = default_thw;
        std::uint8_t mode = 0;
        bool mode_known = false;
        bool mode_holds = false;  ///< It is what `alerts` asks for.
        unsigned mode_failures = 0;
        unsigned burst_failures = 0;
    };

    void take_status(std::uint16_t status);
    void on_mode(Channel& channel, std::optional<std::uint32_t> value);
    void end_channel_setup(Time now);
    bool wants_alerts() const { return config.alerts.value_or(0) != 0; }
    Why why_blind() const;
    void review_sight();
    void restart_round();
    Transmission on_channel(Transmission sent, std::size_t turn) const;

    const Config& line_;
    const Host& host_;
    Medium* area_;
    Medium::User user_;
    Bounded<Channel, 2> channels_;
    Setup setup_ = Setup::thw;
    std::size_t setup_turn_ = 0;
    bool rechecking_ = false;  ///< Only its MODE, while all else goes on.
    Time setup_due_ = long_ago;
    Time recheck_due_ = never;
    std::size_t burst_turn_ = 0;
    std::size_t verify_turn_ = 0;
    bool round_is_spoiled_ = false;
    Duration check_length_{};
    bool deaf_ = false;
    bool restored_ = false;
    Why blind_;
    std::size_t heard_in_round_ = 0;
    std::size_t new_in_round_ = 0;
    std::optional<bool> online_;
    std::size_t crowd_;  ///< How many seals the next Verify should expect.
    unsigned quiet_verifies_ = 0;
    unsigned misses_to_doubt_ = 0;
    bool widen_ = false;
};

}  // namespace rtiod::star

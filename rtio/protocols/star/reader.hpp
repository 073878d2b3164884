// One reader: what is known of it, what it is busy with, and the points that say so.
#pragma once

#include "rtio/protocols/star/exchange.hpp"

namespace rtiod::star {

struct Job;

/// A radio command, from Execute RF to its results.
struct Session {
    enum class Purpose { verify, check, job, saved };

    Purpose purpose;
    Transmission sent;
    SealId seal = 0;  ///< Of a check.
    Job* job = nullptr;
    Time started = never;
    Time ask_at = never;  ///< Never, until the reader has accepted it.
    Time give_up = never;
    unsigned silences = 0;
};

class Reader {
public:
    /// What is read or written when it comes online, in this order.
    enum class Setup { thw, mode, write_mode, id, done };

    Reader(const Config& line, WitnessId place, const Host& host);

    bool is_online() const { return online_ == true; }
    bool has_verdict() const { return online_.has_value(); }
    bool is_ready() const { return is_online() && setup == Setup::done; }
    bool verifies() const { return config.verify_every > 0s; }
    bool has_lost_sight() const { return host_.alarms().sight_of(index) == Sight::lost; }
    /// How many seals it answers for.
    std::size_t own_seals() const { return host_.alarms().members_of(index); }

    /// It has answered, with these bytes of its status if any.
    void on_answer(Bytes status, Bytes more_status = {});
    void on_failure(unsigned patience);
    void go_offline();
    /// Its points and its seals' go stale until they are read again.
    void go_stale();
    /// Its seals go stale, though it may go on answering.
    void lose_sight();

    Request setup_request() const;
    void on_setup(const Response& response);

    std::size_t crowd() const { return std::max(crowd_, own_seals()); }
    /// The regular Verify, with as many slots as the seals seem to need.
    Transmission next_verify() const;
    Transmission check_of(SealId seal) const;
    Transmission on_its_channel(Transmission sent) const;
    void on_verified(std::size_t heard, std::size_t new_seals);

    const ReaderConfig& config;
    const WitnessId index;
    const RecordId record;
    std::uint16_t address;
    /// After a change of address that it did not confirm: the other place where it may be.
    std::optional<std::uint16_t> other_address;

    Setup setup = Setup::thw;
    std::uint16_t thw = default_thw;
    std::uint8_t mode = 0;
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
    Time setup_due = long_ago;
    Time burst_due = long_ago;
    Time verify_due = long_ago;
    Time radio_free = long_ago;
    std::optional<Session> session;
    std::optional<Session::Purpose> last_purpose;
    std::optional<Transmission> saved;

private:
    const Host& host_;
    std::optional<bool> online_;
    std::size_t crowd_;  ///< How many seals the next Verify should expect.
    unsigned quiet_verifies_ = 0;
    bool widen_ = false;
};

}  // namespace rtiod::star

// A whole site without its I/O: the links, the zones, their timers and the image that they write.
//
// No call takes longer for a larger site. What is left over is work(), a slice at a time.
#pragma once

#include <deque>

#include "rtio/core/deadlines.hpp"
#include "rtio/site/link.hpp"
#include "rtio/site/site_config.hpp"
#include "rtio/zones/zones.hpp"

namespace rtiod {

class Site final : private ZoneHost {
public:
    /// The most that on_bytes should be given at once.
    static constexpr std::size_t read_size = 256;
    static constexpr Duration least_stall = 1s;

    /// What a site goes on from after a reload.
    struct Inheritance {
        const Predecessor& predecessor;
        std::string_view state;  ///< From its save().
        /// Else a client that has asked for a reload meanwhile is still to be turned down.
        bool is_asked_for = true;
    };

    /// `image` is freshly formatted from `config.directory`.
    Site(const SiteConfig& config, const shm::Image& image, Io& io, Now now,
         std::optional<Inheritance> inheritance = {});

    void on_open(LinkId link, Now now);
    void on_close(LinkId link, Now now);
    void on_bytes(LinkId link, Now now, Bytes bytes);
    void on_sent(LinkId link, Now now);
    void on_stored(LinkId link, Now now, std::uint32_t cell, int error);
    void on_receipt(Now now, const memory::Receipt& receipt);
    /// The thread has not run for that long. Stalls up to `least_stall` need not be told.
    void on_stall(Now now, Duration length);
    /// Takes a message from a client's ring, whatever it holds. One Io::reply follows.
    void on_request(Now now, Ticket ticket, std::span<const char> message);

    /// Until then the link has used up a budget, and its bytes should wait where they are.
    Time readable_at(LinkId link) const { return links_[link].readable_at(); }
    /// The link's reads have begun to leave bytes waiting, or have taken them all.
    void on_backlog(LinkId link, Now now, bool waiting);

    /// The earliest timer. Its owner is a link, or shm::no_link.
    Deadlines::Entry next_timer() const;
    Time deadline() const { return next_timer().time; }
    /// Runs that timer, which must be due.
    void on_timer(Now now);
    /// See Machine::may_run_ahead.
    bool may_run_ahead() const {
        const LinkId link = next_timer().owner;
        return link < links_.size() && links_[link].may_run_ahead();
    }
    /// Runs it, with its own time as `now`. Its lateness is left to on_timer_reached().
    void on_timer_ahead(Now now) {
        links_[next_timer().owner].skip_lateness(now.time);
        on_timer(now);
    }
    void on_timer_reached(LinkId link, Duration late) {
        links_[link].host().time(Timing::timer_lateness, late);
    }
    /// The thread should have run at `due`. A link with no timer then would show nothing of that.
    void on_late_tick(LinkId link, Time due, Time now) { links_[link].note_lateness(due, now); }

    bool has_work() const {
        return news_since_ != never || round_ != Round::none || is_telling_stop() ||
               stalled_since_ != never;
    }
    void work(Now now);
    /// How many rounds have ended; see Io::hold.
    std::uint64_t rounds() const { return rounds_; }
    /// Every timer and change before this time has had all its effects.
    Time settled_until() const {
        return std::min({deadline(), news_since_, round_since_, stalled_since_});
    }

    // For a reload. These visit every link.

    /// Whether save() would leave nothing out.
    bool is_at_rest() const;
    /// While it is, the links begin nothing that would keep them from coming to rest.
    void set_pausing(Now now, bool pausing);
    /// It allocates, and changes nothing.
    void save(Archive& archive, Now now);
    /// Gives the client that has asked for a reload its outcome, if there is one.
    void end_reload(Now now, Outcome outcome, std::string_view reason,
                    std::string_view result = {});

    /// Rejects further commands and lets the machines finish.
    void stop(Now now) { stopping_at_ = now.time; }
    bool stopped() const {
        return is_stopping() && running_ == 0 && !has_work() && !zones_.has_open_commands();
    }
    /// The last call, and the one that visits every link: gives each open command its outcome.
    void end(Now now);

    /// Of each link.
    std::vector<std::span<const std::byte>> tables() const;
    std::uint64_t last_seq() const { return points_.last_seq(); }

private:
    enum class Round { none, beginning, running };

    template <class Call>
    void enter(LinkId link, Now now, Call call);
    template <class Call>
    void run(LinkId link, Now now, Call call);
    void reschedule(LinkId link);
    bool is_stopping() const { return stopping_at_ != never; }
    bool is_telling_stop() const { return is_stopping() && told_to_stop_ < links_.size(); }

    void recall(Now now);
    void inherit(const Inheritance& inheritance, Now now);
    void settle(Now now);
    void on_reload(const Ticket& ticket, const shm::Request& request);

    void note_news(Time now);
    void propagate(Time now);
    void hand_on(Time now, const Signals::Change& change, Slice& slice);
    void ask_for_round(Time now);

    void drive(const Relay& relay, std::optional<bool> alarm) override;
    void finish(const Ticket& ticket, Outcome outcome, std::string_view reason) override {
        outcomes_.finish(ticket, outcome, reason);
    }
    void log(std::string_view line) override { io_.log(line); }
    Duration utc_offset(WallTime time) const override { return io_.utc_offset(time); }
    Duration time_asleep() const override { return io_.time_asleep(); }

    Io& io_;
    Time started_;               ///< Reloads keep it, and so the links keep their moments.
    Time zones_now_ = started_;  ///< For what the zones do to the links.
    const Predecessor* predecessor_;
    Points points_;
    Signals signals_;
    Zones zones_;
    Outcomes outcomes_;
    std::map<std::string, Medium> media_;
    std::deque<Link> links_;
    Deadlines deadlines_;

    Round round_ = Round::none;
    std::uint64_t rounds_ = 0;
    Time news_since_ = never;   ///< Of the oldest change that awaits the next round.
    Time round_since_ = never;  ///< Of the oldest in this one.

    Stall stall_;
    Time stalled_since_ = never;  ///< Until every link has been told.
    LinkId told_of_stall_ = 0;

    std::optional<Ticket> reload_;
    bool is_pausing_ = false;

    Time stopping_at_ = never;
    LinkId told_to_stop_ = 0;
    std::vector<bool> has_stopped_;
    std::size_t running_;
};

}  // namespace rtiod

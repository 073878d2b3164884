// The site controller of one line of readers. machine.cpp takes commands and replies, schedule.cpp
// chooses what to ask next, sessions.cpp runs the radio commands, and digest.cpp takes their
// results. hand_over.cpp takes it and its parts across a reload.
#pragma once

#include "rtio/protocols/star/commands.hpp"
#include "rtio/protocols/star/seals.hpp"

namespace rtiod::star {

class Controller final : public Machine, private Exchange::Owner {
public:
    Controller(const Config& config, const Host& host);

    void on_open(Time now) override;
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_sent(Time now) override { exchange_.on_sent(now); }
    void on_timer(Time now) override;
    Time deadline() const override;
    void on_recalled(RecordId member) override { seals_.on_recalled(member); }
    void on_stall(Time now, Duration length) override;
    void on_command(Time now, const Command& command) override;
    bool is_at_rest() const override;
    void carry(Archive& archive, Time now) override;
    void on_stop(Time now) override;
    bool stopped() const override;
    void on_end(Time now) override;

private:
    enum class Kind { status, setup, burst, verify, check, results, job };
    struct Task {
        Time due = never;
        Kind kind = Kind::status;
        std::size_t reader = 0;
        std::size_t job = 0;
    };
    /// The results of a session, which may tell of hundreds of seals, taken a slice at a time.
    struct Digest {
        enum class Step {
            check,    ///< Whether every record is whole.
            hear,     ///< After that, or else:
            salvage,  ///< Hear the tampers alone. The session is no longer its business.
            count,    ///< Which seals a regular Verify has missed.
        };

        Step step;
        Reader& reader;
        Session session;
        Bytes records;
        Bytes rest;
        Seals::Walk walk;
        std::optional<Json> result;  ///< For a client that has asked all the seals.
        std::size_t heard = 0;
        std::size_t newcomers = 0;
    };

    // Commands and replies.
    void on_response(Time now, const Request& request, const Response& response) override;
    void on_alert(Time now, std::uint16_t address, const SealRecord& record) override;
    void note_answer(Time now, Reader& reader, const Request& request, const Response& response);
    void conclude(Time now, Job& job, const Response& response);
    void follow_address(const Job& job, bool confirmed);
    Message admit(Job& job, const Command& command);
    void drop_jobs(Time now, std::string_view reason = {});
    void release(Job& job);
    bool has_line(const std::optional<Job>& job) const {
        return task_ && task_->kind == Kind::job && &jobs_[task_->job] == &job;
    }
    void judge_link(Time now);
    void carry_job(Archive& archive, std::optional<Job>& job);

    // What to ask next.
    Task next_task() const;
    /// As that, but none while a reload waits for the line.
    Task task_to_begin() const { return host_.is_pausing() ? Task{} : next_task(); }
    Task next_task(const Reader& reader) const;
    Time ready_at(const Job& job) const;
    bool must_yield_radio(const Reader& reader) const;
    void begin(Time now, const Task& task);
    Reader* sender_of(const Task& task);
    void search(Time now);
    void begin_job(Time now, Job& job);
    void ask(Time now, Reader* reader, Request request);

    // Radio sessions.
    void execute(Time now, Reader& reader, const Session& session);
    void on_executed(Time now, Reader& reader, const Response& response);
    void on_results(Time now, Reader& reader, const Response& response);
    void fail(Time now, Reader& reader, const Response& response);
    void start_saved(Time now);

    // Results.
    void begin_digest(Time now, Reader& reader, Bytes records, Digest::Step first);
    void digest(Time now);
    void check_record(Time now);
    void hear_record(Time now);
    void complete(Time now);
    Reader* cut_digest_short();

    const Config& config_;
    Host host_;
    Readers readers_;
    Seals seals_;
    Exchange exchange_;
    std::array<std::optional<Job>, 16> jobs_;
    std::vector<char> result_;

    bool open_ = false;
    bool settled_ = false;
    // No task begins while either is under way.
    std::optional<Digest> digest_;
    std::optional<Seals::Walk> search_;  ///< For the seal that a reader should check.
    std::optional<Task> task_;           ///< The one that has the line.
    std::uint32_t other_baud_ = 0;  ///< After a change of rate that the reader did not confirm.
    bool reply_is_old_ = false;     ///< The one that is awaited has waited through a long stall.
    Time last_heard_ = long_ago;
    Time last_wake_ = long_ago;
};

}  // namespace rtiod::star

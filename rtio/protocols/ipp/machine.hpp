// The poll master of one bus. machine.cpp runs each transaction, schedule.cpp gives out the slots,
// and hand_over.cpp takes it across a reload.
#pragma once

#include "rtio/protocols/ipp/commands.hpp"
#include "rtio/protocols/ipp/device.hpp"

namespace rtiod::ipp {

class Master final : public Machine {
public:
    Master(const Config& config, const Host& host);

    void on_open(Time now) override;
    void on_close(Time now) override;
    void on_bytes(Time now, Bytes bytes) override;
    void on_sent(Time now) override;
    void on_timer(Time now) override;
    Time deadline() const override;
    bool may_run_ahead() const override {
        return frame_expires_ == never && !(request_ && request_->awaited);
    }
    void on_stall(Time now, Duration length) override;
    void on_command(Time now, const Command& command) override;
    void on_stored(Time now, std::uint32_t cell, int error) override;
    void on_drive(Time now, RecordId record, unsigned bit, std::optional<bool> alarm) override;
    bool is_at_rest() const override;
    void carry(Archive& archive, Time now) override;
    void on_stop(Time now) override;
    bool stopped() const override;
    void on_end(Time now) override;

private:
    enum class Purpose { flush, turn, job, probe };
    /// The request that owns the current slot.
    struct Request {
        void carry(Archive& archive) {
            RTIO_CARRY(archive, purpose, address, function, awaited, sent, outdated);
        }

        Purpose purpose;
        std::uint8_t address;
        std::uint16_t function;
        bool awaited;   ///< A reply may still come in time.
        Time sent;      ///< Never, until the kernel has taken it.
        bool outdated;  ///< Its reply has waited through a long stall.
    };

    // Transactions.
    void send(Purpose purpose, Frame frame, bool expects_reply = true);
    void take_reply(Time now, const Frame& frame);
    void take_stray(Time now, const Frame& frame);
    void take_damage();
    void end_slot(Time now);
    void end_job(Outcome outcome, std::string_view reason = {});
    void settle(Dialect dialect);
    Device* identify(const Frame& frame);
    void count_silence(Device& device);
    void judge_link(Time now);
    void drop_jobs(Time now, std::string_view reason = {});

    // Slots.
    void begin_slot(Time now);
    Time next_work() const;
    Device* most_deserving(Time now);
    bool is_urgent(const Device& device) const;
    Time ready_at(const Job& job) const;
    void give_turn(Time now, Device& device);
    void run_job(Job job);
    void probe();
    bool is_discovering() const;
    Dialect next_dialect(const Device& device);

    // Reloads.
    void carry_dialect(Archive& archive);
    void carry_discovered(Archive& archive);
    void note_removed(Archive& archive);
    bool goes_on(std::uint8_t address) const;
    void drop_orphans();

    const Device* find(std::uint8_t address) const;
    Device* find(std::uint8_t address);

    const Config& config_;
    Host host_;
    Pool* discovered_ = nullptr;
    Bounded<Device, max_devices> devices_;
    Bounded<Job, 16> jobs_;
    std::optional<Job> job_;  ///< The one on the wire.

    Decoder decoder_;
    Time frame_expires_ = never;
    bool damage_counted_ = false;  ///< A burst of noise is one error, however the reads cut it.
    bool slot_damaged_ = false;
    Device* cut_short_ = nullptr;  ///< Whose reply had begun, but not ended, when its slot did.

    std::optional<Dialect> dialect_;
    Dialect flushed_in_;
    std::array<unsigned, max_devices> tries_{};  ///< Of each device, while no dialect is known.

    bool open_ = false;
    bool stopping_ = false;
    bool flush_due_ = false;
    std::optional<Request> request_;
    Time next_slot_ = long_ago;
    Time last_heard_ = long_ago;
    Time last_poll_of_removed_ = long_ago;  ///< By a reload.
    Time old_until_ = long_ago;  ///< What comes by then may have waited through a long stall.
    bool after_urgent_turn_ = false;
    unsigned turns_since_job_ = 0;
    unsigned turns_since_probe_ = 0;
    unsigned probes_ = 0;
    unsigned unanswered_probes_ = 0;
};

}  // namespace rtiod::ipp

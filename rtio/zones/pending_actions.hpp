// Operators' commands that have been carried out, and wait for the disk before they are `done`.
#pragma once

#include <boost/circular_buffer.hpp>

#include "rtio/zones/host.hpp"

namespace rtiod {

class PendingActions {
public:
    PendingActions(ZoneHost& host, memory::Memory* memory) : host_{host}, memory_{memory} {}

    bool empty() const { return actions_.empty(); }
    bool full() const { return actions_.full(); }
    Time deadline() const { return empty() ? never : actions_.front().deadline; }

    /// Its effects reach the memory in the next round.
    void add(const Ticket& ticket, Time now) { actions_.push_back({ticket, now + disk_patience}); }
    void begin_round() { applied_ = actions_.size(); }
    void on_receipt(const memory::Receipt& receipt) { receipt_ = receipt; }

    /// When the round has nothing else to do. False if there is nothing for this to do either.
    bool step(Time now) {
        if (asked_ < applied_) {
            actions_[asked_++].receipt = memory_ != nullptr ? memory_->ask_for_receipt() : 0;
        } else if (asked_ > 0 && actions_.front().receipt <= receipt_.number) {
            finish(receipt_.error == 0 ? "" : strerrordesc_np(receipt_.error));
        } else if (asked_ > 0 && deadline() <= now) {
            finish("the disk has not answered");
        } else {
            return false;
        }
        return true;
    }

    void end() {
        while (!empty()) {
            finish("the service is stopping");
        }
    }

private:
    static constexpr Duration disk_patience = 5s;
    static constexpr std::size_t capacity = 1024;

    struct Action {
        Ticket ticket;
        Time deadline;
        std::uint64_t receipt = 0;
    };

    void finish(std::string_view problem) {
        if (problem.empty()) {
            host_.finish(actions_.front().ticket, Outcome::done, {});
        } else {
            host_.finish(actions_.front().ticket, Outcome::unconfirmed,
                         Message::of("it is in effect, but a power cut may undo it: {}", problem));
        }
        actions_.pop_front();
        asked_ -= asked_ > 0 ? 1 : 0;
        applied_ -= applied_ > 0 ? 1 : 0;
    }

    ZoneHost& host_;
    memory::Memory* memory_;
    boost::circular_buffer<Action> actions_{capacity};
    // Counted from the front.
    std::size_t applied_ = 0;
    std::size_t asked_ = 0;
    memory::Receipt receipt_;
};

}  // namespace rtiod

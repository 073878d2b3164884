// The real-time thread's end of the clients' rings. It trusts nothing in them and waits for no one.
#pragma once

#include <deque>

#include "rtio/io/uring.hpp"
#include "rtio/site/site.hpp"
#include "rtio/workers/control_listener.hpp"

namespace rtiod {

/// What all clients together may queue between two heartbeats; each gets its share. The rest waits
/// in their rings. It bounds both the thread's time and how fast commands fill the event ring.
constexpr unsigned commands_per_tick = 200;

class CommandServer {
public:
    CommandServer(std::size_t slots, Uring& ring, ControlListener& listener);

    void admit(const Admitted& client);
    void dismiss(std::uint32_t slot);

    bool has_waiting() const { return waiting_.size() > 0; }
    /// Hands a few commands to the site.
    void serve(Site& site);
    void reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
               std::string_view result);
    /// Wakes the clients that have had a reply.
    void wake();
    void on_tick();
    /// For a reload. It loads after the listener has.
    void carry(Archive& archive);

private:
    struct Client {
        Admitted who;
        shm::RingReader requests;
        shm::RingWriter replies;
        std::size_t in_flight = 0;
        bool leaving = false;
        /// From before a reload: it gets the replies that it is owed, and must then connect anew.
        bool is_inherited = false;
    };
    struct Slot {
        Slot(CommandServer& owner, std::uint32_t index) : server{owner}, number{index} {}
        void on_doorbell(int result);

        CommandServer& server;
        std::uint32_t number;
        std::uint32_t generation = 0;
        std::optional<Client> client;
        unsigned spent = 0;
        bool queued = false;
        bool to_wake = false;
        Operation doorbell = Operation::of<&Slot::on_doorbell>(this);
        std::array<std::uint8_t, sizeof(eventfd_t)> count{};
    };

    Client& seat(const Admitted& client);
    void enqueue(Slot& slot);
    bool serve_one(Slot& slot, Site& site);
    void release(Slot& slot);

    Uring& ring_;
    ControlListener& listener_;
    std::deque<Slot> slots_;
    Queue<std::uint32_t> waiting_;

    std::vector<std::uint32_t> to_wake_;
    unsigned occupied_ = 0;
    std::array<char, shm::max_request_size> request_{};
};

}  // namespace rtiod

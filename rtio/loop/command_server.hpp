// The real-time thread's end of the clients' rings. It trusts nothing in them and waits for no one.
#pragma once

#include <deque>

#include "rtio/io/uring.hpp"
#include "rtio/workers/control_listener.hpp"

namespace rtiod {

/// What all clients together may queue between two heartbeats; each gets its share. The rest waits
/// in their rings. It bounds both the thread's time and how fast commands fill the event ring.
constexpr unsigned commands_per_tick = 200;

class Desk {
public:
    Desk(std::size_t seats, Ring& ring, Reception& reception);

    void admit(const Admitted& client);
    void dismiss(std::uint32_t seat);

    /// Hands a few commands to the site. Returns whether more are waiting.
    bool serve(Site& site);
    void reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
               std::string_view result);
    /// Wakes the clients that have had a reply.
    void wake();
    void on_tick();

private:
    struct Client {
        Admitted who;
        shm::RingReader requests;
        shm::RingWriter replies;
        std::size_t in_flight = 0;
        bool leaving = false;
    };
    struct Seat {
        Seat(Desk& owner, std::uint32_t index) : desk{owner}, number{index} {}
        void on_doorbell(int result);

        Desk& desk;
        std::uint32_t number;
        std::uint32_t occupant = 0;
        std::optional<Client> client;
        unsigned spent = 0;
        bool queued = false;
        bool to_wake = false;
        Operation doorbell = Operation::of<&Seat::on_doorbell>(this);
        std::array<std::uint8_t, sizeof(eventfd_t)> count{};
    };

    void enqueue(Seat& seat);
    bool serve_one(Seat& seat, Site& site);
    void release(Seat& seat);

    Ring& ring_;
    Reception& reception_;
    std::deque<Seat> seats_;
    Queue<std::uint32_t> waiting_;

    std::vector<std::uint32_t> to_wake_;
    unsigned occupied_ = 0;
    std::array<char, shm::max_request_size> request_{};
};

}  // namespace rtiod

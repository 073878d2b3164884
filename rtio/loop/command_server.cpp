#include "rtio/loop/command_server.hpp"

namespace rtiod {
namespace {

constexpr unsigned commands_per_pass = 4;
constexpr unsigned least_share = 4;

}  // namespace

Desk::Desk(std::size_t seats, Ring& ring, Reception& reception)
    : ring_{ring}, reception_{reception}, waiting_{seats} {
    for (std::uint32_t number = 0; number < seats; ++number) {
        seats_.emplace_back(*this, number);
    }
    to_wake_.reserve(seats);
}

void Desk::admit(const Admitted& client) {
    Seat& seat = seats_[client.seat];
    shm::ChannelLayout& channel = *client.channel;
    seat.client = Client{
        client, {channel.requests, channel.request_bytes}, {channel.replies, channel.reply_bytes}};
    ++seat.occupant;
    ++occupied_;
    enqueue(seat);
}

void Desk::dismiss(std::uint32_t seat_number) {
    Seat& seat = seats_[seat_number];
    if (!seat.client || std::exchange(seat.client->leaving, true)) {
        return;
    }
    if (seat.doorbell.pending()) {
        ring_.cancel(seat.doorbell);
    } else {
        release(seat);
    }
}

void Desk::Seat::on_doorbell(int /*result*/) {
    if (client->leaving) {
        desk.release(*this);
    } else {
        // Ringing costs too, or a client could keep the thread busy without queuing anything.
        ++spent;
        desk.enqueue(*this);
    }
}

bool Desk::serve(Site& site) {
    for (unsigned i = 0; i < commands_per_pass && waiting_.size() > 0; ++i) {
        Seat& seat = seats_[*waiting_.pop()];

        seat.queued = false;
        if (seat.client && !seat.client->leaving && serve_one(seat, site)) {
            enqueue(seat);
        }
    }
    return waiting_.size() > 0;
}

/// Returns whether it took a command. A seat that must wait is looked at again on the next tick.
bool Desk::serve_one(Seat& seat, Site& site) {
    Client& client = *seat.client;
    // A command costs its doorbell and itself.
    const unsigned share = 2 * std::max(commands_per_tick / occupied_, least_share);
    if (seat.spent >= share || client.in_flight == shm::max_in_flight ||
        client.replies.room() < (client.in_flight + 1) * shm::max_bare_reply_size) {
        return false;
    }
    const auto message = client.requests.pop(request_);
    if (!message) {
        reception_.report_corrupt(seat.number);
        dismiss(seat.number);
        return false;
    }
    if (message->empty()) {
        if (!seat.doorbell.pending()) {
            ring_.read(seat.doorbell, client.who.doorbell, seat.count);
        }
        return false;
    }
    seat.spent += seat.spent % 2 == 0 ? 2 : 1;
    ++client.in_flight;
    site.on_request(read_clocks(), {seat.number, seat.occupant, client.who.uid, client.who.pid},
                    *message);
    return true;
}

void Desk::reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
                 std::string_view result) {
    Seat& seat = seats_[ticket.seat];
    if (!seat.client || seat.occupant != ticket.occupant || seat.client->leaving) {
        return;
    }
    Client& client = *seat.client;
    // Room for a bare reply to each command in flight was set aside when it was taken.
    if (result.size() + client.in_flight * shm::max_bare_reply_size > client.replies.room()) {
        result = result.empty() ? "" : R"({"too_large":true})";
        reason = reason.substr(0, shm::max_reason_size - result.size());
    }
    --client.in_flight;
    reason = reason.substr(0, shm::max_reason_size);
    const shm::ReplyHead head{ticket.request_id, static_cast<std::uint32_t>(reason.size()),
                              outcome};
    client.replies.push({{reinterpret_cast<const char*>(&head), sizeof head}, reason, result});
    if (!std::exchange(seat.to_wake, true)) {
        to_wake_.push_back(seat.number);
    }
}

void Desk::wake() {
    for (const std::uint32_t number : to_wake_) {
        Seat& seat = seats_[number];
        seat.to_wake = false;
        if (seat.client) {
            shm::futex_wake(seat.client->who.channel->replies.written, 1);
        }
    }
    to_wake_.clear();
}

void Desk::on_tick() {
    for (Seat& seat : seats_) {
        seat.spent = 0;
        if (seat.client && !seat.doorbell.pending()) {
            enqueue(seat);
        }
    }
}

void Desk::enqueue(Seat& seat) {
    if (!std::exchange(seat.queued, true)) {
        waiting_.push(seat.number);
    }
}

void Desk::release(Seat& seat) {
    seat.client.reset();
    --occupied_;
    reception_.report_vacant(seat.number);
}

}  // namespace rtiod

#include "rtio/loop/command_server.hpp"

#include "shm/futex.hpp"

namespace rtiod {
namespace {

constexpr unsigned commands_per_pass = 4;
constexpr unsigned least_share = 4;

}  // namespace

CommandServer::CommandServer(std::size_t slots, Uring& ring, ControlListener& listener)
    : ring_{ring}, listener_{listener}, waiting_{slots} {
    for (std::uint32_t number = 0; number < slots; ++number) {
        slots_.emplace_back(*this, number);
    }
    to_wake_.reserve(slots);
}

void CommandServer::admit(const Admitted& client) {
    ++slots_[client.slot].generation;
    seat(client);
}

CommandServer::Client& CommandServer::seat(const Admitted& client) {
    Slot& slot = slots_[client.slot];
    shm::ChannelLayout& channel = *client.channel;
    slot.client = Client{
        client, {channel.requests, channel.request_bytes}, {channel.replies, channel.reply_bytes}};
    ++occupied_;
    enqueue(slot);
    return *slot.client;
}

void CommandServer::dismiss(std::uint32_t slot_number) {
    Slot& slot = slots_[slot_number];
    if (!slot.client || std::exchange(slot.client->leaving, true)) {
        return;
    }
    if (slot.doorbell.pending()) {
        ring_.cancel(slot.doorbell);
    } else {
        release(slot);
    }
}

void CommandServer::Slot::on_doorbell(int /*result*/) {
    if (client->leaving) {
        server.release(*this);
    } else {
        // Ringing costs too, or a client could keep the thread busy without queuing anything.
        ++spent;
        server.enqueue(*this);
    }
}

void CommandServer::serve(Site& site) {
    for (unsigned i = 0; i < commands_per_pass && has_waiting(); ++i) {
        Slot& slot = slots_[*waiting_.pop()];

        slot.queued = false;
        if (slot.client && !slot.client->leaving && !slot.client->is_inherited &&
            serve_one(slot, site)) {
            enqueue(slot);
        }
    }
}

/// Returns whether it took a command. A slot that must wait is looked at again on the next tick.
bool CommandServer::serve_one(Slot& slot, Site& site) {
    Client& client = *slot.client;
    // A command costs its doorbell and itself.
    const unsigned share = 2 * std::max(commands_per_tick / occupied_, least_share);
    if (slot.spent >= share || client.in_flight == shm::max_in_flight ||
        client.replies.room() < (client.in_flight + 1) * shm::max_bare_reply_size) {
        return false;
    }
    const auto message = client.requests.pop(request_);
    if (!message) {
        listener_.report_corrupt(slot.number);
        dismiss(slot.number);
        return false;
    }
    if (message->empty()) {
        if (!slot.doorbell.pending()) {
            ring_.read(slot.doorbell, client.who.doorbell, slot.count);
        }
        return false;
    }
    slot.spent += slot.spent % 2 == 0 ? 2 : 1;
    ++client.in_flight;
    site.on_request(read_clocks(), {slot.number, slot.generation, client.who.uid, client.who.pid},
                    *message);
    return true;
}

void CommandServer::reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
                          std::string_view result) {
    Slot& slot = slots_[ticket.slot];
    if (!slot.client || slot.generation != ticket.generation || slot.client->leaving) {
        return;
    }
    Client& client = *slot.client;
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
    if (client.is_inherited && client.in_flight == 0) {
        dismiss(slot.number);
    } else if (!std::exchange(slot.to_wake, true)) {
        to_wake_.push_back(slot.number);
    }
}

void CommandServer::wake() {
    for (const std::uint32_t number : to_wake_) {
        Slot& slot = slots_[number];
        slot.to_wake = false;
        if (slot.client) {
            shm::futex_wake(slot.client->who.channel->replies.written, 1);
        }
    }
    to_wake_.clear();
}

void CommandServer::on_tick() {
    for (Slot& slot : slots_) {
        slot.spent = 0;
        if (slot.client && !slot.doorbell.pending()) {
            enqueue(slot);
        }
    }
}

void CommandServer::carry(Archive& archive) {
    for (Slot& slot : slots_) {
        archive.group(std::to_string(slot.number), [&] {
            const std::optional<Client>& client = slot.client;
            std::size_t in_flight = client && !client->leaving ? client->in_flight : 0;
            RTIO_CARRY(archive, slot.generation, in_flight);
            const auto who = archive.is_loading() ? listener_.client_in(slot.number) : std::nullopt;
            if (who && in_flight == 0) {
                listener_.report_vacant(slot.number);
            } else if (who) {
                Client& inherited = seat(*who);
                inherited.in_flight = in_flight;
                inherited.is_inherited = true;
            }
        });
    }
}

void CommandServer::enqueue(Slot& slot) {
    if (!std::exchange(slot.queued, true)) {
        waiting_.push(slot.number);
    }
}

void CommandServer::release(Slot& slot) {
    slot.client.reset();
    --occupied_;
    listener_.report_vacant(slot.number);
}

}  // namespace rtiod

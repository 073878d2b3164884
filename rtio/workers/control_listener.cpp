#include "rtio/workers/control_listener.hpp"

#include <sys/mman.h>

#include "shm/control.hpp"
#include "shm/futex.hpp"

namespace rtiod {

ControlListener::ControlListener(const ServiceConfig& service, const RunDir& run_dir,
                                 const shm::Image& image, LoopQueue& to_loop, Log& log)
    : service_{service},
      run_dir_{run_dir},
      image_{image},
      to_loop_{to_loop},
      log_{log},
      clients_(service.max_clients),
      notices_{std::size_t{2} * service.max_clients} {}

ControlListener::~ControlListener() {
    if (listener_) {
        unlinkat(run_dir_.fd().get(), shm::control_file, 0);
    }
}

void ControlListener::listen() {
    // Under another name until its mode is right, so that no outsider slips in before.
    constexpr const char* draft = "control.new";
    const int directory = run_dir_.fd().get();
    const std::string path = run_dir_.path() + "/" + shm::control_file;
    base::Fd listener = shm::make_control_socket(SOCK_NONBLOCK);
    const sockaddr_un address = shm::control_address(run_dir_.fd(), draft);
    unlinkat(directory, draft, 0);
    base::check(bind(listener.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
                path);
    run_dir_.restrict(draft, service_.command_group, 0660);
    base::check(::listen(listener.get(), SOMAXCONN), path);
    base::check(renameat(directory, draft, directory, shm::control_file), path);
    listener_ = std::move(listener);
}

void ControlListener::serve(std::initializer_list<int> others, std::chrono::milliseconds timeout) {
    std::vector<pollfd> watched{{wakeup_.fd(), POLLIN}, {listener_.get(), POLLIN}};
    for (const int other : others) {
        watched.push_back({other, POLLIN});
    }
    const std::size_t first_client = watched.size();
    for (const auto& client : clients_) {
        const bool is_greeted = client && client->stage == Client::Stage::greeted;
        watched.push_back({client ? client->socket.get() : -1, POLLIN});
        watched.push_back({is_greeted ? client->doorbell.get() : -1, POLLIN});
    }
    poll(watched.data(), watched.size(), static_cast<int>(timeout.count()));
    for (std::uint32_t slot = 0; slot < clients_.size(); ++slot) {
        const pollfd* const own = &watched[first_client + std::size_t{2} * slot];
        // A client has nothing to say on the socket, so anything on it means goodbye.
        if (own[0].revents != 0 && clients_[slot]->stage == Client::Stage::greeted) {
            clients_[slot].reset();
        } else if (own[0].revents != 0) {
            clients_[slot]->socket = {};
            to_loop_.post(Departed{slot});
        } else if (own[1].revents != 0) {
            seat(slot);
        }
    }
    if (watched[0].revents != 0) {
        take_notices();
    }
    if (watched[1].revents != 0) {
        admit();
    }
}

void ControlListener::carry(Archive& archive, Descriptors& descriptors) {
    take_notices();
    descriptors.pass(archive, "socket", listener_);
    for (std::size_t slot = 0; slot < clients_.size(); ++slot) {
        std::optional<Client>& client = clients_[slot];
        if (!archive.is_loading() &&
            (!client || !client->socket || client->stage == Client::Stage::greeted)) {
            continue;
        }
        archive.group(std::to_string(slot), [&] {
            if (archive.is_loading()) {
                // The one that it has cannot be mapped again.
                client =
                    Client{.stage = Client::Stage::inherited, .memory = shm::Channel::create()};
                client->channel.emplace(client->memory);
            }
            descriptors.pass(archive, "socket", client->socket);
            RTIO_CARRY(archive, client->uid, client->pid);
        });
    }
}

std::optional<Admitted> ControlListener::client_in(std::uint32_t slot) const {
    const std::optional<Client>& client = clients_[slot];
    if (!client) {
        return std::nullopt;
    }
    return Admitted{slot, &client->channel->layout(), client->doorbell.get(), client->uid,
                    client->pid};
}

void ControlListener::take_notices() {
    wakeup_.clear();
    if (readers_to_wake_.exchange(false, std::memory_order_relaxed)) {
        wake_readers();
    }
    while (const auto notice = notices_.pop()) {
        if (notice->corrupt) {
            log_.say(fmt::format("dropped the client with pid {}: its command ring is corrupt",
                                 clients_[notice->slot]->pid));
        } else {
            send_parting_replies(*clients_[notice->slot]);
            clients_[notice->slot].reset();
        }
    }
}

/// The kernel gives up at a sleeper that waits with priority inheritance, which any reader may do.
void ControlListener::wake_readers() {
    if (shm::futex_wake(image_.events().futex()) >= 0) {
        return;
    }
    image_.header().failed_wakes.fetch_add(1, std::memory_order_relaxed);
    if (!std::exchange(has_told_of_failed_wakes_, true)) {
        log_.say(
            "a process waits on the image's futex with priority inheritance, so other readers "
            "learn of events up to 50 ms late; `rtioctl status` counts them");
    }
}

void ControlListener::send_parting_replies(const Client& client) {
    if (client.stage != Client::Stage::inherited) {
        return;
    }
    shm::ChannelLayout& channel = client.channel->layout();
    const int room = sizeof channel.reply_bytes;
    setsockopt(client.socket.get(), SOL_SOCKET, SO_SNDBUF, &room, sizeof room);
    shm::RingReader replies{channel.replies, channel.reply_bytes};
    std::vector<char> buffer(channel.replies.written);
    for (auto reply = replies.pop(buffer); reply && !reply->empty(); reply = replies.pop(buffer)) {
        send(client.socket.get(), reply->data(), reply->size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    }
}

/// Its first ring of the doorbell shows that it has mapped its channel.
void ControlListener::seat(std::uint32_t slot) {
    Client& client = *clients_[slot];
    try {
        client.channel->pin(client.memory);
    } catch (const std::system_error& error) {
        log_.say(fmt::format("dropped the client with pid {}: {}", client.pid, error.what()));
        clients_[slot].reset();
        return;
    }
    if (image_.header().realtime.load().memory_locked != 0) {
        // The pages are present either way; a tight limit is no reason to refuse a command.
        mlock(&client.channel->layout(), sizeof(shm::ChannelLayout));
    }
    client.stage = Client::Stage::seated;
    to_loop_.post(*client_in(slot));
}

void ControlListener::admit() {
    base::Fd socket{accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK)};
    if (!socket) {
        // Out of descriptors, most likely. The connection stays queued, so do not spin on it.
        std::this_thread::sleep_for(10ms);
        return;
    }
    const auto slot = std::ranges::find_if(clients_, [](auto& client) { return !client; });
    if (slot == clients_.end()) {
        shm::send_greeting(socket,
                           {fmt::format("the service already has its limit of {} commanding "
                                        "clients; close some, or raise max_clients",
                                        clients_.size())});
        return;
    }
    try {
        ucred peer{};
        socklen_t size = sizeof peer;
        base::check(getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size), "SO_PEERCRED");
        shm::Greeting greeting{"", shm::Channel::create(), base::make_eventfd()};
        const shm::Channel channel{greeting.memory};
        shm::send_greeting(socket, greeting);
        *slot = Client{Client::Stage::greeted,
                       std::move(socket),
                       std::move(greeting.memory),
                       std::move(greeting.doorbell),
                       channel,
                       peer.uid,
                       static_cast<std::uint32_t>(peer.pid)};
    } catch (const std::system_error& error) {
        shm::send_greeting(socket,
                           {fmt::format("the service is out of resources: {}", error.what())});
    }
}

}  // namespace rtiod

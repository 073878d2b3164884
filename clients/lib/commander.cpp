#include "clients/lib/commander.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

#include <cstring>

#include "rtio/client.hpp"
#include "shm/futex.hpp"

namespace rtio::detail {
namespace {

using namespace std::chrono_literals;

static_assert(int(Outcome::unconfirmed) == int(shm::Outcome::unconfirmed));

base::Fd connect_to(const std::string& run_dir, Commander::Clock::time_point deadline) {
    base::Fd socket = shm::make_control_socket();
    // A very short timeout is the command's, and no reason to take the service for dead.
    const timespec left = base::to_timespec(
        std::max<std::chrono::nanoseconds>(deadline - Commander::Clock::now(), 1s));
    const timeval limit{left.tv_sec, left.tv_nsec / 1000};
    for (const int option : {SO_SNDTIMEO, SO_RCVTIMEO}) {
        setsockopt(socket.get(), SOL_SOCKET, option, &limit, sizeof limit);
    }
    const base::Fd directory{open(run_dir.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)};
    const sockaddr_un address = shm::control_address(directory);
    if (TEMP_FAILURE_RETRY(connect(socket.get(), reinterpret_cast<const sockaddr*>(&address),
                                   sizeof address)) == 0) {
        return socket;
    }
    if (errno == EACCES) {
        throw Error{Error::Kind::denied,
                    run_dir + "/control: permission denied; join the service's command_group"};
    }
    throw Error{Error::Kind::no_service, "no service is running in " + run_dir};
}

shm::Greeting await_greeting(const base::Fd& socket) {
    shm::Greeting greeting;
    try {
        greeting = shm::receive_greeting(socket);
    } catch (const std::system_error& error) {
        throw Error{Error::Kind::no_service, error.what()};
    }
    if (!greeting.refusal.empty()) {
        throw Error{Error::Kind::denied, greeting.refusal};
    }
    return greeting;
}

/// Nullopt unless it answers the command `id`.
std::optional<Reply> reply_in(std::span<const char> message, std::uint64_t id) {
    shm::ReplyHead head;
    if (message.size() < sizeof head) {
        return std::nullopt;
    }
    std::memcpy(&head, message.data(), sizeof head);
    const std::string_view rest{message.data() + sizeof head, message.size() - sizeof head};
    if (head.id != id || head.reason_size > rest.size()) {
        return std::nullopt;
    }
    return Reply{static_cast<Outcome>(head.outcome), std::string{rest.substr(0, head.reason_size)},
                 std::string{rest.substr(head.reason_size)}};
}

}  // namespace

Commander::Commander(const std::string& run_dir, Clock::time_point deadline)
    : socket_{connect_to(run_dir, deadline)},
      greeting_{await_greeting(socket_)},
      channel_{greeting_.memory},
      requests_{channel_.layout().requests, channel_.layout().request_bytes},
      replies_{channel_.layout().replies, channel_.layout().reply_bytes},
      buffer_(channel_.layout().reply_bytes.size()) {}

bool Commander::connected() const {
    pollfd socket{socket_.get(), POLLIN, 0};
    return poll(&socket, 1, 0) <= 0;
}

std::optional<Reply> Commander::execute(shm::Request request, std::chrono::nanoseconds clock_lead,
                                        const std::function<bool()>& is_service_alive) {
    const Clock::time_point deadline{std::chrono::nanoseconds{request.deadline_ns}};
    request.deadline_ns += clock_lead.count();
    request.id = ++last_id_;
    const std::string message = shm::encode(request);
    if (message.size() > shm::max_request_size) {
        return Reply{Outcome::rejected, "the command is longer than the limit of " +
                                            std::to_string(shm::max_request_size) + " bytes"};
    }
    if (!requests_.push({message})) {
        return Reply{Outcome::rejected, "this client's command ring is full"};
    }
    eventfd_write(greeting_.doorbell.get(), 1);

    // Many an outcome takes less time than falling asleep and being woken. The count is for a clock
    // that stands still, as a test's may.
    const auto end = Clock::now() + 100us;
    for (int looks = 0; looks < 10'000 && Clock::now() < end &&
                        channel_.layout().replies.written == replies_.position();
         ++looks) {
    }

    // A running service ends every command, so only its death or stall needs a verdict from us.
    bool has_hung_up = false;
    for (bool gone = false; !gone;) {
        if (channel_.layout().replies.written == replies_.position() && connected()) {
            shm::futex_wait(channel_.layout().replies.written, replies_.position(), 50ms);
        }
        if (auto reply = take_reply(request.id)) {
            return reply;
        }
        has_hung_up = !connected();
        gone = has_hung_up || (Clock::now() > deadline && !is_service_alive());
    }
    if (auto reply = take_reply(request.id); reply || (reply = take_parting_reply(request.id))) {
        return reply;
    }
    if (requests_.has_taken(requests_.position())) {
        return Reply{Outcome::unconfirmed, "the service died or stalled after it took the command"};
    }
    if (has_hung_up) {
        return std::nullopt;
    }
    // A stalled service that takes it later finds its deadline past.
    return Reply{Outcome::rejected, "the service died or stalled before it took the command", "",
                 true};
}

/// Skips the replies to earlier commands that were given up on.
std::optional<Reply> Commander::take_reply(std::uint64_t id) {
    for (auto message = replies_.pop(buffer_); message && !message->empty();
         message = replies_.pop(buffer_)) {
        if (auto reply = reply_in(*message, id)) {
            return reply;
        }
    }
    return std::nullopt;
}

/// One that comes on the socket, after a reload.
std::optional<Reply> Commander::take_parting_reply(std::uint64_t id) {
    // Once there is anything, the rest and the end follow at once.
    for (ssize_t size = 0;
         !connected() &&
         (size = TEMP_FAILURE_RETRY(recv(socket_.get(), buffer_.data(), buffer_.size(), 0))) > 0;) {
        if (auto reply = reply_in(std::span{buffer_}.first(size), id)) {
            // The service is about to hang up, and would not take another command.
            shutdown(socket_.get(), SHUT_RDWR);
            return reply;
        }
    }
    return std::nullopt;
}

}  // namespace rtio::detail

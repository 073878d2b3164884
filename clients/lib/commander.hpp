// A client's end of its command rings.
#pragma once

#include <functional>

#include "rtio/command.hpp"
#include "shm/channel.hpp"
#include "shm/control.hpp"

namespace rtio::detail {

class Commander {
public:
    using Clock = std::chrono::steady_clock;

    /// Throws Error if the service is not there, or will not have us.
    Commander(const std::string& run_dir, Clock::time_point deadline);

    /// A forked process needs its own, since a ring has one writer.
    bool is_of_this_process() const { return process_ == getpid(); }
    /// Takes the request's deadline on this process's clock. Nullopt if the service has hung up
    /// without taking it.
    std::optional<Reply> execute(shm::Request request, std::chrono::nanoseconds clock_lead,
                                 const std::function<bool()>& is_service_alive);

private:
    bool connected() const;
    std::optional<Reply> take_reply(std::uint64_t id);
    std::optional<Reply> take_parting_reply(std::uint64_t id);

    pid_t process_ = getpid();
    base::Fd socket_;
    shm::Greeting greeting_;
    shm::Channel channel_;
    shm::RingWriter requests_;
    shm::RingReader replies_;
    std::vector<char> buffer_;
    std::uint64_t last_id_ = 0;
};

}  // namespace rtio::detail

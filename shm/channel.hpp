// What one commanding client shares with the service: a ring each way, in a sealed memfd.
#pragma once

#include "base/posix.hpp"
#include "shm/command.hpp"
#include "shm/mapping.hpp"
#include "shm/message_ring.hpp"

namespace rtio::shm {

/// The service takes no more from a client that has this many commands without an outcome.
constexpr std::size_t max_in_flight = 32;
constexpr std::size_t max_bare_reply_size =
    sizeof(std::uint32_t) + sizeof(ReplyHead) + max_reason_size;

struct ChannelLayout {
    RingPositions requests;
    RingPositions replies;  ///< The client sleeps on `written`.
    std::array<char, std::size_t{32} * 1024> request_bytes;
    std::array<char, std::size_t{256} * 1024> reply_bytes;
};
static_assert(sizeof(ChannelLayout::reply_bytes) >=
              max_result_size + max_in_flight * max_bare_reply_size);

class Channel {
public:
    /// Makes the memory. It is sealed, so a client cannot shrink it under the service.
    static base::Fd create();

    /// Throws std::system_error.
    explicit Channel(const base::Fd& memory);

    /// Once the client has mapped it too. From then on nobody can take a page out of it, and so
    /// make the real-time thread fault; nor can anybody map it for writing again. Throws
    /// std::system_error.
    void pin(const base::Fd& memory) const;

    ChannelLayout& layout() const {
        return *reinterpret_cast<ChannelLayout*>(mapping_.bytes().data());
    }

private:
    Mapping mapping_;
};

}  // namespace rtio::shm

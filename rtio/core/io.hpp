// All that a site needs of the world. The event loop provides it for real, and tests on a virtual
// clock. No call blocks, and none calls back into the site before it returns.
#pragma once

#include <string>

#include "rtio/core/bytes.hpp"
#include "rtio/core/hand_over/archive.hpp"
#include "rtio/core/time.hpp"
#include "shm/command.hpp"

namespace rtiod {

namespace memory {
class Memory;
}

using LinkId = std::uint32_t;
using shm::Outcome;

/// Whom a command's outcome goes to.
struct Ticket {
    void carry(Archive& archive) {
        RTIO_CARRY(archive, slot, generation, uid, pid, request_id, seq, run);
        archive.on_ticket(*this);
    }
    bool operator==(const Ticket&) const = default;

    std::uint32_t slot = 0;
    std::uint32_t generation = 0;  ///< Tells the client that asked from a later one in its slot.
    std::uint32_t uid = 0;
    std::uint32_t pid = 0;
    std::uint64_t request_id = 0;
    std::uint64_t seq = 0;  ///< Of the command's entry in the event ring.
    std::uint64_t run = 0;  ///< Whose ring that is.
};

/// A number that outlives the service, as it was found at start.
struct Recalled {
    enum class State { absent, present, damaged };

    std::uint32_t cell = 0;  ///< Names it to Io::store.
    State state = State::absent;
    std::uint32_t value = 0;
    std::string problem;
};

struct ReloadOptions {
    bool force = false;
    bool keeps_site_file = false;  ///< Only the program changes.
};

class Io {
public:
    virtual ~Io() = default;

    /// Site::on_sent follows once the kernel has all the bytes, or else Site::on_close.
    virtual void send(LinkId link, Bytes bytes) = 0;
    /// What the link has sent, or will, must not leave before that round has ended.
    virtual void hold(LinkId /*link*/, std::uint64_t /*round*/) {}
    /// So many rounds have ended. What is not held may leave now.
    virtual void flush(std::uint64_t /*rounds*/) {}
    /// The other end has long been silent, so a session may be dead, or a tty have another reader.
    virtual void suspect(LinkId link) = 0;
    /// Changes the rate of a tty or an RFC 2217 server, within a few milliseconds and for good.
    virtual void set_baud(LinkId link, std::uint32_t baud) = 0;
    /// Whether the link is connected to a serial server that set_baud reaches.
    virtual bool server_takes_baud(LinkId /*link*/) const { return false; }
    /// How many of the bytes sent on a TCP link its peer has not acknowledged.
    virtual std::uint64_t unacknowledged(LinkId link) = 0;
    /// Whether the link's last connection ended with a reset.
    virtual bool was_reset(LinkId /*link*/) const { return false; }
    virtual void log(std::string_view line) = 0;
    /// At start only. Null if nothing is to outlive this run.
    virtual memory::Memory* memory() { return nullptr; }
    /// At start only.
    virtual Recalled recall(const std::string& name) = 0;
    /// Site::on_stored follows. A cell has one store under way at most.
    virtual void store(LinkId link, std::uint32_t cell, std::uint32_t value) = 0;
    virtual void reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
                       std::string_view result) = 0;
    /// A client has asked for one. Site::end_reload follows, here or in the next rtiod.
    virtual void begin_reload(const ReloadOptions& /*options*/) {}
    /// Local time minus UTC.
    virtual Duration utc_offset(WallTime time) const = 0;
    /// How long the computer has slept since it booted, which the monotonic clock leaves out.
    virtual Duration time_asleep() const { return {}; }
};

}  // namespace rtiod

#include "shm/control.hpp"

#include <sys/socket.h>

#include <array>
#include <cstring>

namespace rtio::shm {
namespace {

using Descriptors = std::array<int, 2>;

struct Packet {
    struct {
        std::uint32_t version = channel_version;
        std::array<char, 252> refusal{};
    } body;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(Descriptors))> control{};
    iovec vector{&body, sizeof body};
    msghdr header{.msg_iov = &vector,
                  .msg_iovlen = 1,
                  .msg_control = control.data(),
                  .msg_controllen = control.size()};
};

}  // namespace

base::Fd make_control_socket(int flags) {
    return base::Fd{
        base::check(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | flags, 0), "socket")};
}

sockaddr_un control_address(const base::Fd& run_dir, const char* name) {
    sockaddr_un address{.sun_family = AF_UNIX};
    const std::string path = "/proc/self/fd/" + std::to_string(run_dir.get()) + "/" + name;
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    return address;
}

void send_greeting(const base::Fd& socket, const Greeting& greeting) {
    Packet packet;
    greeting.refusal.copy(packet.body.refusal.data(), packet.body.refusal.size() - 1);
    if (greeting.refusal.empty()) {
        const Descriptors descriptors{greeting.memory.get(), greeting.doorbell.get()};
        cmsghdr* rights = CMSG_FIRSTHDR(&packet.header);
        rights->cmsg_level = SOL_SOCKET;
        rights->cmsg_type = SCM_RIGHTS;
        rights->cmsg_len = CMSG_LEN(sizeof descriptors);
        std::memcpy(CMSG_DATA(rights), descriptors.data(), sizeof descriptors);
    } else {
        packet.header.msg_controllen = 0;
    }
    sendmsg(socket.get(), &packet.header, MSG_NOSIGNAL | MSG_DONTWAIT);
}

Greeting receive_greeting(const base::Fd& socket) {
    Packet packet;
    const ssize_t size =
        base::check(TEMP_FAILURE_RETRY(recvmsg(socket.get(), &packet.header, MSG_CMSG_CLOEXEC)),
                    "waiting for the service's greeting");
    Greeting greeting;
    const cmsghdr* rights = CMSG_FIRSTHDR(&packet.header);
    if (rights != nullptr && rights->cmsg_len == CMSG_LEN(sizeof(Descriptors))) {
        Descriptors descriptors{};
        std::memcpy(descriptors.data(), CMSG_DATA(rights), sizeof descriptors);
        greeting.memory = base::Fd{descriptors[0]};
        greeting.doorbell = base::Fd{descriptors[1]};
    }
    packet.body.refusal.back() = '\0';
    greeting.refusal = packet.body.refusal.data();
    if (size == 0) {
        throw std::system_error{ECONNRESET, std::generic_category(), "the service hung up"};
    }
    if (packet.body.version != channel_version) {
        greeting.refusal = "the service's command rings are of another version; use its library";
    } else if (greeting.refusal.empty() && !greeting.doorbell) {
        greeting.refusal =
            "the command ring did not arrive; this process may be out of descriptors";
    }
    return greeting;
}

}  // namespace rtio::shm

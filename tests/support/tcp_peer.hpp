// The far end of a TCP link, on loopback, for tests that need what the simulator does not do.
#pragma once

#include <linux/filter.h>
#include <linux/sock_diag.h>

#include <array>

#include "base/socket.hpp"
#include "tests/support/process.hpp"

namespace test {

using rtio::base::Fd;

inline Fd listen_on(const std::string& numeric_host, int port) {
    return rtio::base::open_listener(
        rtio::base::resolve({numeric_host, static_cast<std::uint16_t>(port)})[0], 4, "listening");
}

/// The next connection; none if nobody calls.
inline Fd answer(const Fd& listener) {
    Fd peer;
    eventually([&] {
        peer = Fd{accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK)};
        return static_cast<bool>(peer);
    });
    return peer;
}

/// Loses the TCP segments that reach a socket, for as long as it lives.
class Loss {
public:
    enum class Of { everything, segments_without_data };

    Loss(const Fd& socket, Of what) : socket_{socket} {
        const unsigned kept_of_data = what == Of::everything ? 0 : UINT32_MAX;
        // The upper half of byte 12 is the header's length in words.
        std::array<sock_filter, 8> rules{
            {BPF_STMT(BPF_LD | BPF_B | BPF_ABS, 12), BPF_STMT(BPF_ALU | BPF_RSH, 4),
             BPF_STMT(BPF_ALU | BPF_LSH, 2), BPF_STMT(BPF_MISC | BPF_TAX, 0),
             BPF_STMT(BPF_LD | BPF_LEN, 0), BPF_JUMP(BPF_JMP | BPF_JGT | BPF_X, 0, 0, 1),
             BPF_STMT(BPF_RET, kept_of_data), BPF_STMT(BPF_RET, 0)}};
        rtio::base::set_option(socket, SOL_SOCKET, SO_ATTACH_FILTER,
                               sock_fprog{rules.size(), rules.data()});
    }
    Loss(const Loss&) = delete;
    ~Loss() {
        const int ignored = 0;
        setsockopt(socket_.get(), SOL_SOCKET, SO_DETACH_FILTER, &ignored, sizeof ignored);
    }

    unsigned count() const {
        std::array<std::uint32_t, SK_MEMINFO_VARS> figures{};
        socklen_t size = sizeof figures;
        getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, figures.data(), &size);
        return figures[SK_MEMINFO_DROPS];
    }

private:
    const Fd& socket_;
};

}  // namespace test

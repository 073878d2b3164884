#include <fcntl.h>
#include <sys/file.h>
#include <termios.h>

#include <cstring>
#include <filesystem>
#include <rtio/client.hpp>
#include <thread>

#include "base/program.hpp"
#include "bench/common/equipment.hpp"
#include "bench/qualify/trial.hpp"
#include "rtio/core/time.hpp"

namespace bench {
namespace {

using rtio::base::Fd;
using rtio::base::UsageError;

bool is_same_file(const std::string& one, const std::string& other) {
    std::error_code missing;
    return std::filesystem::weakly_canonical(one, missing) ==
           std::filesystem::weakly_canonical(other, missing);
}

/// It changes no setting of a port that it refuses.
Fd claim(const std::string& port) {
    // A site holds no lock on a port between two attempts to open it.
    if (rtio::Client site; site.alive()) {
        for (const rtio::LinkStatus& link : site.status().links) {
            if (is_same_file(link.port, port)) {
                throw UsageError{port + ": the running site has it, as the link " + link.name +
                                 "; stop rtiod, or give another port"};
            }
        }
    }
    Fd fd{open(port.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)};
    if ((!fd && errno == EBUSY) || (fd && flock(fd.get(), LOCK_EX | LOCK_NB) != 0)) {
        throw UsageError{port +
                         ": a running site or another program has it; stop that, or give "
                         "another port"};
    }
    if (!fd || isatty(fd.get()) == 0) {
        throw UsageError{port + ": " + (fd ? "it is no serial port" : std::strerror(errno))};
    }
    return fd;
}

/// A wrong port may lead to real equipment, whose alarms our polls would use up.
void require_joined(const Cable& near, const Cable& far, const std::vector<std::string>& ports) {
    std::array<std::uint8_t, 64> buffer{};
    const std::array ends{&near, &far};
    for (const Cable* end : ends) {
        end->set_baud(ipp::baud);
    }
    std::this_thread::sleep_for(3s);
    for (const std::size_t end : {0, 1}) {
        if (!read_by(ends[end]->far_end, buffer, {}).empty()) {
            throw UsageError{ports[end] + ": something is sending on it; unplug the equipment"};
        }
    }
    constexpr std::string_view greeting = "rtio-bench";
    for (const std::size_t from : {0, 1}) {
        write_all(ends[from]->far_end, shm::as_bytes(greeting));
        std::string heard;
        for (const Time limit = Clock::now() + 3s;
             heard.size() < greeting.size() && Clock::now() < limit;) {
            heard += shm::as_text(read_by(ends[1 - from]->far_end, buffer, limit));
        }
        if (heard != greeting) {
            throw UsageError{"what is sent on " + ports[from] + " does not arrive on " +
                             ports[1 - from] + "; join the two with a null-modem cable"};
        }
    }
}

}  // namespace

Cable Cable::of(const std::vector<std::string>& ports) {
    if (ports.empty()) {
        Pty pty;
        return {pty.path, std::move(pty.master), std::move(pty.slave)};
    }
    if (is_same_file(ports[0], ports[1])) {
        throw UsageError{"--loopback: give two different ports, joined by a null-modem cable"};
    }
    const Cable reversed{ports[1], claim(ports[0])};
    Cable cable{ports[0], claim(ports[1])};
    require_joined(reversed, cable, ports);
    return cable;
}

void Cable::set_baud(std::uint32_t baud) const {
    termios mode{};
    rtio::base::check(tcgetattr(far_end.get(), &mode), "reading a port's settings");
    cfmakeraw(&mode);
    mode.c_cflag = (mode.c_cflag | CLOCAL | CREAD) & ~(CRTSCTS | CSTOPB);
    // glibc takes the rate itself, as well as its constant.
    rtio::base::check(cfsetspeed(&mode, baud), "setting a port's rate");
    rtio::base::check(tcsetattr(far_end.get(), TCSAFLUSH, &mode), "setting a port's rate");
}

Duration Cable::wire_time(std::size_t bytes, std::uint32_t baud) const {
    return pty_slave ? 0s : rtiod::wire_time(bytes, baud);
}

}  // namespace bench

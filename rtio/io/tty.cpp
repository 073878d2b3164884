#include "rtio/io/tty.hpp"

// termios2 takes any rate, and reports the one that the driver really set. It clashes with
// <termios.h>, so this file uses the ioctls.
#include <asm/termbits.h>
#include <fcntl.h>
#include <libserialport.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cstring>
#include <filesystem>

#include "rtio/io/tty_users.hpp"

namespace rtiod {
namespace {

using rtio::base::Fd;

constexpr std::string_view in_use = "the port is in use by another program; stop that one";

std::string explain_open(int error) {
    switch (error) {
        case EACCES:
            return "permission denied; add the service's user to the group dialout";
        case EBUSY:
            return std::string{in_use};
        case ENOENT:
            return "no such port; check the name, and that the adapter is plugged in";
        default:
            return strerrordesc_np(error);
    }
}

dev_t device_of(int fd) {
    struct stat status {};
    fstat(fd, &status);
    return status.st_rdev;
}

/// Sets up the line and its modem signals. libserialport knows only the ports listed in sysfs;
/// make_raw() does enough for the others.
void configure_uart(const TtySpec& spec) {
    std::error_code ignored;
    sp_port* found = nullptr;
    if (sp_get_port_by_name(std::filesystem::canonical(spec.path, ignored).c_str(), &found) !=
        SP_OK) {
        return;
    }
    const std::unique_ptr<sp_port, void (*)(sp_port*)> port{found, sp_free_port};
    // A version that takes a lock of its own fails on ours.
    if (sp_open(found, SP_MODE_READ_WRITE) != SP_OK) {
        sp_close(found);
        return;
    }
    const bool set = sp_set_baudrate(found, static_cast<int>(spec.baud)) == SP_OK &&
                     sp_set_bits(found, 8) == SP_OK &&
                     sp_set_parity(found, SP_PARITY_NONE) == SP_OK &&
                     sp_set_stopbits(found, 1) == SP_OK &&
                     sp_set_flowcontrol(found, SP_FLOWCONTROL_NONE) == SP_OK;
    const int error = sp_last_error_code();

    sp_close(found);
    if (!set) {
        throw std::runtime_error{
            fmt::format("cannot set {} baud, 8N1: {}", spec.baud, strerrordesc_np(error))};
    }
}

tcflag_t rate_code(std::uint32_t baud) {
    constexpr std::array<std::pair<std::uint32_t, tcflag_t>, 8> codes{{{1200, B1200},
                                                                       {2400, B2400},
                                                                       {4800, B4800},
                                                                       {9600, B9600},
                                                                       {19200, B19200},
                                                                       {38400, B38400},
                                                                       {57600, B57600},
                                                                       {115200, B115200}}};
    const auto* const code = std::ranges::find(codes, baud, [](auto pair) { return pair.first; });
    return code != codes.end() ? code->second : BOTHER;
}

/// Returns a warning, or nothing. Many adapters switch direction by themselves and know no such
/// mode.
std::string enable_rs485(int fd) {
    serial_rs485 mode{};
    // Keeps the polarity, delays and termination that the firmware has set.
    ioctl(fd, TIOCGRS485, &mode);
    mode.flags |= SER_RS485_ENABLED;
    if ((mode.flags & (SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND)) == 0) {
        mode.flags |= SER_RS485_RTS_ON_SEND;
    }
    const std::uint32_t asked = mode.flags;
    if (ioctl(fd, TIOCSRS485, &mode) != 0) {
        return fmt::format(
            "its driver has no RS-485 mode ({}), so rs485 = true does nothing; the adapter must "
            "switch direction by itself",
            strerrordesc_np(errno));
    }
    return mode.flags == asked
               ? ""
               : fmt::format(
                     "its driver changed the RS-485 flags from {:#x} to {:#x}; check that "
                     "rs485 = true switches the transmitter",
                     asked, mode.flags);
}

/// On USB adapters this shortens the latency timer. A driver without it loses nothing.
void ask_for_low_latency(int fd) {
    serial_struct serial{};
    if (ioctl(fd, TIOCGSERIAL, &serial) == 0) {
        serial.flags |= ASYNC_LOW_LATENCY;
        ioctl(fd, TIOCSSERIAL, &serial);
    }
}

}  // namespace

bool is_pty(dev_t device) {
    const unsigned kind = major(device);
    return kind >= UNIX98_PTY_SLAVE_MAJOR && kind < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

// Every flag is set outright: libserialport leaves XON/XOFF and others as it found them.
void make_raw(int fd, std::uint32_t baud) {
    termios2 mode{};
    // A byte with a framing error is dropped, and a break is no byte.
    mode.c_iflag = IGNBRK | IGNPAR;
    mode.c_cflag = CS8 | CREAD | CLOCAL | rate_code(baud);
    mode.c_ispeed = mode.c_ospeed = baud;
    // With 0, a read of an idle line would complete at once, as after a hang-up.
    mode.c_cc[VMIN] = 1;
    rtio::base::check(ioctl(fd, TCSETS2, &mode), "cannot make it raw");
    rtio::base::check(ioctl(fd, TCGETS2, &mode), "cannot read its settings back");
    // A UART still samples correctly at an error of 2%.
    if (mode.c_ospeed < baud - baud / 50 || mode.c_ospeed > baud + baud / 50) {
        throw std::runtime_error{
            fmt::format("its driver turns baud = {} into {}; choose another rate or adapter", baud,
                        mode.c_ospeed)};
    }
}

OpenTty open_tty(const TtySpec& spec) {
    // Without O_NONBLOCK, io_uring would hand each write to a worker thread.
    OpenTty tty{Fd{open(spec.path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)}};
    const int fd = tty.fd.get();
    if (!tty.fd) {
        throw std::runtime_error{explain_open(errno)};
    }
    if (isatty(fd) == 0) {
        throw std::runtime_error{"it is not a serial port, or has no UART behind it"};
    }
    // Before any setting is touched. TIOCEXCL alone would not keep out root.
    int exclusive = 0;
    if (flock(fd, LOCK_EX | LOCK_NB) != 0 ||
        (ioctl(fd, TIOCGEXCL, &exclusive) == 0 && exclusive != 0)) {
        throw std::runtime_error{std::string{in_use}};
    }
    tty.has_reader = has_waiting_reader(fd);
    // A pty would keep TIOCEXCL after our death, for as long as its other end is open.
    if (!is_pty(device_of(fd))) {
        configure_uart(spec);
        ioctl(fd, TIOCEXCL);
    }
    make_raw(fd, spec.baud);
    ask_for_low_latency(fd);
    tty.warning = spec.rs485 ? enable_rs485(fd) : "";
    ioctl(fd, TCFLSH, TCIOFLUSH);
    return tty;
}

void unlock_tty(int fd) {
    ioctl(fd, TIOCNXCL);
    flock(fd, LOCK_UN);
}

void discard_tty_output(int fd) {
    ioctl(fd, TCFLSH, TCOFLUSH);
}

}  // namespace rtiod

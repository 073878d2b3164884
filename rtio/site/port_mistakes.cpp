#include "rtio/site/port_mistakes.hpp"

#include <fmt/core.h>

#include "base/address.hpp"
#include "rtio/core/text.hpp"
#include "shm/paths.hpp"

namespace rtiod {
namespace {

namespace base = rtio::base;

/// Takes a prefix off, in any case.
bool take(std::string_view& text, std::string_view prefix) {
    const bool found = equal_ignoring_case(text.substr(0, prefix.size()), prefix);
    text.remove_prefix(found ? prefix.size() : 0);
    return found;
}

std::string as_windows_port(std::string_view path) {
    take(path, R"(\\.\)");
    const auto number =
        take(path, "COM") ? rtio::shm::parse_decimal(path.substr(0, path.find(':'))) : std::nullopt;
    if (!number || *number == 0) {
        return "";
    }
    return fmt::format(
        "is a Windows name; if the port is built in, it is most likely /dev/ttyS{}. rtiod "
        "--list-ports lists them all",
        *number - 1);
}

std::string as_device(std::string_view path) {
    take(path, "dev/");
    for (const std::string_view kind : {"ttyS", "ttyUSB", "ttyACM", "ttyAMA"}) {
        if (path.starts_with(kind) && rtio::shm::parse_decimal(path.substr(kind.size()))) {
            return fmt::format("lacks its directory; write /dev/{}", path);
        }
    }
    return "";
}

std::string as_serial_server(std::string_view path) {
    if (!take(path, "tcp:/")) {
        take(path, "tcp:");
    }
    constexpr std::string_view cure = "would be a file; write a serial server as tcp://";
    if (const auto address = base::Address::parse(path, {})) {
        return path.find('/') == std::string_view::npos ? std::string{cure} + address->text() : "";
    }
    return base::is_dotted_number(path) && std::ranges::count(path, '.') == 3
               ? fmt::format("{}{}:PORT", cure, path)
               : "";
}

std::string_view as_host(const std::string& host) {
    const bool possible = base::Address{host}.has_possible_host();
    // libc would fill a missing part in, and take 192.168.10 for 192.168.0.10.
    if (base::is_dotted_number(host) && (!possible || std::ranges::count(host, '.') != 3)) {
        return "is not an IP address; write four numbers from 0 to 255, as in 192.0.2.10";
    }
    return possible ? "" : "is not a host; write one name or IP address";
}

}  // namespace

std::vector<std::string> mistakes_in(const PortSpec& port) {
    std::vector<std::string> mistakes;
    const auto note = [&mistakes](std::string_view value, std::string_view mistake) {
        if (!mistake.empty()) {
            mistakes.push_back(fmt::format("\"{}\" {}", value, mistake));
        }
    };
    if (const auto* tty = std::get_if<TtySpec>(&port)) {
        for (const auto reading : {as_windows_port, as_device, as_serial_server}) {
            note(tty->path, reading(tty->path));
        }
    } else if (const auto* dial = std::get_if<DialSpec>(&port)) {
        for (const std::string& host : dial->hosts) {
            note(host, as_host(host));
        }
    }
    return mistakes;
}

}  // namespace rtiod

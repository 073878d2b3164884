#include "rtio/commission/ports.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <libserialport.h>

#include <filesystem>
#include <iostream>

#include "base/run_dir.hpp"
#include "rtio/commission/wire.hpp"
#include "rtio/core/json.hpp"
#include "rtio/io/clock.hpp"
#include "rtio/io/tcp.hpp"
#include "rtio/io/tty.hpp"
#include "rtio/io/tty_users.hpp"
#include "rtio/site/port_mistakes.hpp"
#include "shm/clock_offset.hpp"
#include "shm/mapping.hpp"
#include "shm/paths.hpp"

namespace rtiod::commission {
namespace {

namespace fs = std::filesystem;

/// The adapter's own name first, then that of the socket that it is plugged into.
std::vector<std::string> stable_names(const fs::path& port) {
    std::vector<std::string> names;
    std::error_code ignored;
    for (const char* directory : {"/dev/serial/by-id", "/dev/serial/by-path"}) {
        for (const fs::path& link : fs::directory_iterator{directory, ignored}) {
            if (fs::canonical(link, ignored) == fs::canonical(port, ignored) && !ignored) {
                names.push_back(link);
            }
        }
    }
    return names;
}

/// A USB adapter describes itself, and may say anything.
std::string in_ascii(const char* text) {
    std::string shown = text != nullptr ? text : "";
    std::ranges::replace_if(
        shown, [](unsigned char c) { return c < ' ' || c >= 0x7F; }, '?');
    return shown;
}

struct Verdict {
    bool ok = false;
    std::string detail;
    std::string advice;
};

/// A message gives the cause, and then as a rule the cure.
Verdict failure(std::string_view message) {
    const std::size_t cure = message.find("; ");
    return {false, std::string{message.substr(0, cure)},
            cure != std::string_view::npos
                ? std::string{message.substr(cure + 2)}
                : "correct the link in the site file; rtiod --list-ports lists the serial ports"};
}

/// A serial server is the same one under tcp:// and telnet://.
std::string_view without_scheme(std::string_view port) {
    return port.substr(port.starts_with("tcp://") || port.starts_with("telnet://") ? port.find(':')
                                                                                   : 0);
}

/// Nullopt unless a running service has that port. A second connection to a serial server or a
/// Senstar 100 might replace the service's own.
std::optional<Verdict> ask_service(const std::string& run_dir, const std::string& port) {
    const base::Fd file{
        open((run_dir + "/" + shm::image_file).c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!file) {
        return errno != EACCES
                   ? std::nullopt
                   : std::optional{Verdict{false, "not checked, since a service may be using it",
                                           "run this as a member of its read_group"}};
    }
    try {
        const shm::Mapping mapping{file.get(), shm::Mapping::Access::read};
        const shm::Image image{mapping.bytes()};
        const auto& links = image.directory().links;
        const auto link = std::ranges::find(links, without_scheme(port), [](const shm::Link& each) {
            return without_scheme(each.port);
        });
        const Time now = read_clock() + shm::service_clock_lead(image.header());
        if (link == links.end() || !image.beating(now.time_since_epoch())) {
            return std::nullopt;
        }
        const TtyUsers users{static_cast<pid_t>(image.header().pid)};
        if (const std::string warning = users.warning_for(port, false); !warning.empty()) {
            return failure(warning);
        }
        const shm::PointPath up =
            shm::Paths{image.directory()}.find_point(link->name + "/up").value();
        shm::Record record;
        image.slot(up.record.table->first_record).read(record);
        if (record.value(image.directory().schemas[up.schema].fields[up.field])[0] != 0) {
            return Verdict{true, "the running service has it, and the link is up"};
        }
        return Verdict{
            false, "the service is running, but the link is not up",
            "its log names any trouble with the port (journalctl -u rtiod); if there is none, "
            "check the wiring, or stop the service and try rtiod --probe"};
    } catch (const std::runtime_error&) {
        return std::nullopt;
    }
}

/// A peer that turns us away does so straight after it has accepted.
Verdict try_peer(const DialSpec& peer, Duration extra_delay) {
    const auto wire = open_server(peer);
    try {
        for (const Time end = wire->now() + 250ms + extra_delay; wire->now() < end;) {
            wire->receive(end);
        }
        const telnet::Standing server = wire->standing();
        return {true,
                server.telnet ? std::string{server.text().view()} : "it accepts a connection"};
    } catch (const std::runtime_error&) {
        return {false, "it hangs up at once", std::string{taken_by_another}};
    }
}

Verdict try_tty(const TtySpec& spec) {
    const OpenTty tty = open_tty(spec);
    const std::string shared = TtyUsers{}.warning_for(spec.path, tty.has_reader);
    return shared.empty()
               ? Verdict{true, tty.warning.empty() ? "it opens" : "it opens, but " + tty.warning}
               : failure(shared);
}

Verdict try_port(const PortSpec& port, Duration extra_delay) {
    try {
        if (const auto* peer = std::get_if<DialSpec>(&port)) {
            return try_peer(*peer, extra_delay);
        }
        if (const auto* tty = std::get_if<TtySpec>(&port)) {
            return try_tty(*tty);
        }
        open_listener(std::get<ListenSpec>(port));
        return {true, "it opens"};
    } catch (const std::runtime_error& error) {
        return failure(error.what());
    }
}

/// One for each host, since an alternate that is never tried is found dead when it is needed.
std::vector<PortSpec> ends_of(const PortSpec& port) {
    const auto* dial = std::get_if<DialSpec>(&port);
    std::vector<PortSpec> ends(dial != nullptr ? dial->hosts.size() : 1, port);
    for (std::size_t host = 0; dial != nullptr && host < ends.size(); ++host) {
        std::get<DialSpec>(ends[host]).hosts = {dial->hosts[host]};
    }
    return ends;
}

/// On a terminal one line that is redrawn; elsewhere a line for each tenth.
class ProgressBar {
public:
    ~ProgressBar() { std::cerr << (terminal_ ? "\r\x1b[K" : ""); }

    void show(double done, const std::string& doing) {
        constexpr int width = 30;
        const int percent = static_cast<int>(100 * done);
        if (terminal_ || std::exchange(tenth_, percent / 10) != percent / 10) {
            std::cerr << fmt::format("{}[{:<{}}] {:3}% {}{}", terminal_ ? "\r" : "",
                                     std::string(percent * width / 100, '#'), width, percent, doing,
                                     terminal_ ? "\x1b[K" : "\n");
        }
    }

private:
    bool terminal_ = isatty(STDERR_FILENO) != 0;
    int tenth_ = -1;
};

/// A name for a link, from that of its port.
std::string name_for(std::string_view kind, const std::string& port) {
    std::string name = fmt::format("{}_{}", kind, fs::path{port}.filename().string()).substr(0, 32);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
    return name;
}

std::string port_keys(const std::string& port, bool rs485) {
    // A path is UTF-8, and so is the file.
    const bool literal = port.find_first_of("\"\\\n") == std::string::npos;
    return fmt::format("port = {}\n{}", literal ? '"' + port + '"' : in_quotes(port),
                       rs485 ? "rs485 = true\n" : "");
}

}  // namespace

int list_ports(bool json) {
    sp_port** found = nullptr;
    if (sp_list_ports(&found) != SP_OK) {
        throw std::runtime_error{"cannot list the serial ports; is /sys mounted?"};
    }
    const std::unique_ptr<sp_port*, void (*)(sp_port**)> list{found, sp_free_port_list};
    std::map<std::string, std::string> ports;
    for (; *found != nullptr; ++found) {
        const bool usb = sp_get_port_transport(*found) == SP_TRANSPORT_USB;
        ports[sp_get_port_name(*found)] =
            usb ? "USB: " + in_ascii(sp_get_port_description(*found)) : "built in";
    }
    for (const auto& [port, description] : ports) {
        const std::vector<std::string> names = stable_names(port);
        if (json) {
            std::array<char, 4096> buffer{};
            Json line{buffer};
            line.text("port", port).text("description", description).begin_list("names");
            for (const std::string& name : names) {
                line.text({}, name);
            }
            std::cout << line.end_list().finish() << '\n';
            continue;
        }
        std::cout << fmt::format("{:<14} {}\n", port, description);
        for (const std::string& name : names) {
            std::cout << "    " << in_ascii(name.c_str()) << '\n';
        }
    }
    if (ports.empty()) {
        std::cerr << "rtiod: no serial port found; a user outside the group dialout may see none\n";
    }
    return 0;
}

int check_ports(const SiteConfig& site, bool json) {
    std::vector<char> buffer(65536);
    if (json) {
        Json needs{buffer};
        needs.text("run_dir", site.service.run_dir).number("priority", site.service.priority);
        needs.number("image_size", static_cast<std::int64_t>(
                                       shm::ImagePlan{site.directory, site.service.events}.size));
        std::cout << (site.service.cpu ? needs.number("cpu", *site.service.cpu) : needs).finish()
                  << '\n';
    }
    bool all_ok = true;
    for (const auto& link : site.links) {
        const auto known = ask_service(site.service.run_dir, describe(link->port));
        for (const PortSpec& port : known ? std::vector{link->port} : ends_of(link->port)) {
            const auto mistakes = mistakes_in(port);
            const Verdict verdict = !mistakes.empty()
                                        ? Verdict{false, "the site file is wrong", mistakes[0]}
                                    : known ? *known
                                            : try_port(port, link->extra_delay);
            const std::string detail = describe(port) + ": " + verdict.detail;
            all_ok = all_ok && verdict.ok;
            if (json) {
                std::cout << Json{buffer}
                                 .text("check", "port:" + link->name)
                                 .flag("ok", verdict.ok)
                                 .text("detail", detail)
                                 .text("advice", verdict.advice)
                                 .finish()
                          << '\n';
            } else {
                std::cout << fmt::format("{}: {}{}{}\n", link->name, detail, verdict.ok ? "" : "; ",
                                         verdict.advice);
            }
        }
    }
    return all_ok ? 0 : 1;
}

int probe_port(const std::string& port, bool rs485, ProbeOptions options) {
    // The site file's reader knows what a port may be, and has the words for a wrong one.
    const Node keys = parse_document("--probe", port_keys(port, rs485));
    const PortSpec spec = read_port(Section{"--probe", keys}, 0s);
    if (const auto mistakes = mistakes_in(spec); !mistakes.empty()) {
        throw ConfigError{"--probe: " + mistakes[0]};
    }
    // A tty has its lock, but a serial server might drop the service for us.
    if (std::holds_alternative<DialSpec>(spec) &&
        ask_service(base::default_run_dir(), describe(spec))) {
        throw std::runtime_error{port + ": the running service may be using it; stop that first"};
    }
    std::optional<Discovery> found;
    try {
        ProgressBar bar;
        options.progress = [&bar](double done, const std::string& doing) { bar.show(done, doing); };
        found = probe(*open_wire(spec), options);
    } catch (const ConfigError&) {
        throw;
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{port + ": " + error.what()};
    }
    if (!found) {
        throw std::runtime_error{
            port +
            ": nothing answered. Check the power and the wiring, and try the pairs or pins 2 and 3 "
            "swapped. A STAR reader may need --addresses or be asleep, equipment that seldom "
            "speaks needs --listen, and a two-wire port may need --rs485"};
    }
    const std::vector<std::string> names = stable_names(port);
    const std::string& lasting = port.starts_with("/dev/tty") && !names.empty() ? names[0] : port;
    std::cerr << "found " << found->summary << '\n';
    std::cout << fmt::format("[[{}]]\nname = \"{}\"\n{}{}", found->kind,
                             name_for(found->kind, port), port_keys(lasting, rs485), found->keys);
    return std::cout.flush() ? 0 : 1;
}

}  // namespace rtiod::commission

#include "rtio/workers/port_opener.hpp"

#include "rtio/io/tcp.hpp"
#include "rtio/io/tty.hpp"

namespace rtiod {
namespace {

Opened open_port(LinkId link, const PortSpec& spec, unsigned host, unsigned attempt) {
    try {
        if (const auto* tty_spec = std::get_if<TtySpec>(&spec)) {
            OpenTty tty = open_tty(*tty_spec);
            return {link, tty.fd.release(), Text<240>{tty.warning}};
        }
        if (const auto* listen = std::get_if<ListenSpec>(&spec)) {
            return {link, open_listener(*listen).release()};
        }
        const auto& dial = std::get<DialSpec>(spec);
        Dialable socket = prepare_dial(dial, dial.hosts[host], attempt);
        return {link, socket.fd.release(), {}, socket.peer, socket.addresses};
    } catch (const std::runtime_error& error) {
        return {link, -1, Text<240>{error.what()}};
    }
}

}  // namespace

void PortOpener::work() {
    while (const auto job = jobs_.pop()) {
        const LinkConfig& link = *config_.links[job->link];
        if (job->fd < 0) {
            open(*job);
        } else if (job->baud == 0) {
            const base::Fd closing{job->fd};
            std::holds_alternative<TtySpec>(link.port) ? discard_tty_output(job->fd)
                                                       : discard_socket_output(job->fd);
        } else {
            try {
                make_raw(job->fd, job->baud);
            } catch (const std::runtime_error& error) {
                log_.say(fmt::format("{}: {}", link.name, error.what()));
            }
        }
    }
}

void PortOpener::open(const Job& job) {
    PortSpec spec = config_.links[job.link]->port;
    if (auto* tty = std::get_if<TtySpec>(&spec)) {
        tty->baud = job.baud;
    }
    const auto open_it = [to_loop = to_loop_, spec, job] {
        to_loop->post(open_port(job.link, spec, job.host, job.attempt));
    };
    const auto* dial = std::get_if<DialSpec>(&spec);
    if (dial == nullptr || base::is_numeric_host(dial->hosts[job.host])) {
        open_it();
        return;
    }
    // A name server that has gone takes many seconds to give up, and must hold up no other link.
    try {
        std::thread{open_it}.detach();
    } catch (const std::system_error& error) {
        to_loop_->post(Opened{job.link, -1, Text<240>{error.what()}});
    }
}

}  // namespace rtiod

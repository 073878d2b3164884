#include "rtio/port/keeper.hpp"

#include "rtio/port/tcp.hpp"
#include "rtio/port/tty.hpp"

namespace rtiod {
namespace {

Opened open_port(LinkId link, const PortSpec& spec, unsigned host, unsigned attempt) {
    try {
        if (const auto* tty_spec = std::get_if<TtySpec>(&spec)) {
            OpenTty tty = open_tty(*tty_spec);
            return {link, tty.fd.release(), Text<240>{tty.warning}};
        }
        const auto& dial = std::get<DialSpec>(spec);
        Dialable socket = prepare_dial(dial, dial.hosts[host], attempt);
        return {link, socket.fd.release(), {}, socket.peer};
    } catch (const std::runtime_error& error) {
        return {link, -1, Text<240>{error.what()}};
    }
}

}  // namespace

void PortKeeper::work() {
    while (const auto job = jobs_.pop()) {
        const PortSpec& spec = config_.links[job->link]->port;
        if (const shm::Fd closing{job->fd_to_close}) {
            (std::holds_alternative<TtySpec>(spec) ? discard_tty_output
                                                   : discard_socket_output)(closing.get());
            continue;
        }
        const auto open_it = [inbox = inbox_, spec, job = *job] {
            inbox->post(open_port(job.link, spec, job.host, job.attempt));
        };
        const auto* dial = std::get_if<DialSpec>(&spec);
        if (dial == nullptr || is_numeric_address(dial->hosts[job->host])) {
            open_it();
            continue;
        }
        // A name server that has gone takes many seconds to give up, and must hold up no other
        // link.
        try {
            std::thread{open_it}.detach();
        } catch (const std::system_error& error) {
            inbox_->post(Opened{job->link, -1, Text<240>{error.what()}});
        }
    }
}

}  // namespace rtiod

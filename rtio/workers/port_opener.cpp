#include "rtio/workers/port_opener.hpp"

#include "rtio/io/tcp.hpp"
#include "rtio/io/tty.hpp"
#include "rtio/io/tty_users.hpp"

namespace rtiod {
namespace {

Opened open_socket(LinkId link, const PortSpec& spec, unsigned host, unsigned attempt) {
    try {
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
    for (const int fd : has_left_over_.exchange(false) ? left_over_ : std::vector<int>{}) {
        const base::Fd closing{fd};
        discard_tty_output(fd);
        unlock_tty(fd);
    }
    for (std::optional<Job> job; (job = jobs_.pop()); --jobs_under_way_) {
        const LinkConfig& link = *config_.links[job->link];
        if (job->has_reader) {
            ttys_to_look_at_[job->link] = true;
        } else if (job->fd < 0) {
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
    warn_of_other_users();
}

/// After the ports are in use, and with one walk through /proc for all of them.
void PortOpener::warn_of_other_users() {
    if (ttys_to_look_at_.empty()) {
        return;
    }
    const TtyUsers users;
    for (const auto& [id, has_reader] : std::exchange(ttys_to_look_at_, {})) {
        const LinkConfig& link = *config_.links[id];
        const std::string path = describe(link.port);
        const std::string warning = users.warning_for(path, has_reader);
        if (std::exchange(last_warnings_[id], warning) != warning && !warning.empty()) {
            log_.say(fmt::format("warning: {}: {}: {}", link.name, path, warning));
        }
    }
}

void PortOpener::open(LinkId link, const TtySpec& spec) {
    try {
        OpenTty tty = rtiod::open_tty(spec);
        ttys_to_look_at_[link] = tty.has_reader;
        to_loop_->post(Opened{link, tty.fd.release(), Text<240>{tty.warning}});
    } catch (const std::runtime_error& error) {
        to_loop_->post(Opened{link, -1, Text<240>{error.what()}});
    }
}

void PortOpener::open(const Job& job) {
    PortSpec spec = config_.links[job.link]->port;
    if (auto* tty = std::get_if<TtySpec>(&spec)) {
        tty->baud = job.baud;
        open(job.link, *tty);
        return;
    }
    const auto open_it = [to_loop = to_loop_, spec, job] {
        to_loop->post(open_socket(job.link, spec, job.host, job.attempt));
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

#include "rtio/loop/dial_port.hpp"

#include <cstring>

namespace rtiod {
namespace {

/// A host that accepts and then hangs up within this time has not answered.
constexpr Duration probation = 1s;

}  // namespace

bool DialPort::HostState::next_address() {
    ++address;
    failed = failed + 1 < addresses ? failed + 1 : 0;
    return failed > 0;
}

void DialPort::maintain(Time now) {
    if (const auto why = is_open() ? watch_.why_lost(fd(), now) : ""; !why.empty()) {
        drop(why);
    }
    if (now >= give_up_at_) {
        give_up_at_ = never;
        context_.ring.cancel(connect_);
    }
    if (now >= proven_at_) {
        proven_at_ = never;
        is_established(socket_.get()) ? take_over(now) : fail("the primary host hung up again");
    }
    if (is_open() && now - attached_at_ >= probation) {
        note_lasting();
    } else if (is_closed() && std::exchange(attached_at_, never) != never &&
               !hosts_[host_].next_address()) {
        count_failure();
    }
    if (!dialling_ && is_closed() && now >= retry_at_) {
        retry_at_ = now + retry_pause;
        dial(host_);
    } else if (!dialling_ && is_open() && now >= return_at_) {
        return_at_ = now + spec_.return_after;
        dial(0);
    }
}

void DialPort::suspect() {
    // The name's next address may be the one with the devices.
    hosts_[host_].address += is_open() && attached_at_ == never ? 1 : 0;
    drop("nothing answers on this connection; making a new one");
}

void DialPort::carry(Archive& archive, Descriptors& descriptors) {
    Port::carry(archive, descriptors);
    RTIO_CARRY(archive, hosts_, host_, failures_in_a_row_, attached_at_, return_at_);
    if (archive.is_loading()) {
        const bool returns = host_ != 0 && spec_.return_after > 0s;
        return_at_ = returns ? std::min(return_at_, read_clock() + spec_.return_after) : never;
    }
}

void DialPort::note_lasting() {
    failures_in_a_row_ = hosts_[host_].failed = 0;
    attached_at_ = never;
    if (std::exchange(hosts_[host_].hangs_up, false)) {
        complain(Message::of("connected to {}", spec_.hosts[host_]));
    }
}

// A server's excuse counts as traffic, and its hang-up shows as one of three errors. So complain()
// alone would log each attempt.
void DialPort::report_loss(std::string_view why) {
    if (attached_at_ == never || is_established(fd())) {
        complain(why);
    } else if (!std::exchange(hosts_[host_].hangs_up, true)) {
        complain(Message::of("{} hangs up at once; {}", spec_.hosts[host_], taken_by_another));
    }
}

void DialPort::dial(unsigned host) {
    dialling_ = host;
    context_.opener.dial(context_.id, host, hosts_[host].address);
}

void DialPort::on_opened(const Opened& opened) {
    hosts_[*dialling_].addresses = opened.addresses;
    if (opened.fd < 0) {
        fail(opened.problem);
        return;
    }
    socket_ = base::Fd{opened.fd};
    peer_ = opened.peer;
    give_up_at_ = read_clock() + spec_.connect_timeout;
    context_.ring.connect(connect_, socket_.get(), peer_);
}

void DialPort::on_connect(int result) {
    give_up_at_ = never;
    if (result < 0) {
        // Some serial servers stop listening while they have a client.
        fail(Message::of(
            "cannot connect to {}: {}{}", spec_.hosts[*dialling_],
            strerrordesc_np(result == -ECANCELED ? ETIMEDOUT : -result),
            result == -ECONNREFUSED ? "; check the port, and that no other client has it" : ""));
    } else if (is_open()) {
        // The alternate is only given up for a primary that stays.
        proven_at_ = read_clock() + probation;
    } else {
        take_over(read_clock());
    }
}

void DialPort::take_over(Time now) {
    host_ = *std::exchange(dialling_, std::nullopt);
    hosts_[host_].first_problem = {};
    attached_at_ = now;
    return_at_ = host_ != 0 && spec_.return_after > 0s ? now + spec_.return_after : never;
    if (spec_.hosts.size() > 1 && !hosts_[host_].hangs_up) {
        complain(Message::of("connected to {}", spec_.hosts[host_]));
    }
    attach(std::move(socket_));
}

void DialPort::fail(std::string_view problem) {
    if (socket_) {
        context_.opener.close(context_.id, socket_.release());
    }
    const unsigned host = *std::exchange(dialling_, std::nullopt);
    HostState& state = hosts_[host];
    // The first address is the likeliest to be meant, so its problem is the one to tell.
    if (state.first_problem.empty()) {
        state.first_problem = Text<240>{problem};
    }
    if (state.next_address()) {
        dial(host);
        return;
    }
    const Text<240> first_problem = std::exchange(state.first_problem, {});
    if (host == host_ && is_closed()) {
        complain(first_problem);
        count_failure();
        context_.site.on_close(context_.id, read_clocks());
    }
}

void DialPort::count_failure() {
    if (++failures_in_a_row_ > spec_.retries) {
        failures_in_a_row_ = 0;
        host_ = (host_ + 1) % spec_.hosts.size();
    }
}

}  // namespace rtiod

#include "rtio/loop/listen_port.hpp"

namespace rtiod {

ListenPort::ListenPort(const PortContext& context) : Port{context} {
    for (const std::string& host : std::get<ListenSpec>(context.link.port).allowed) {
        allowed_.push_back(IpAddress::parse(host));
    }
}

void ListenPort::maintain(Time now) {
    if (const auto why = is_open() ? watch_.why_lost(fd(), now) : ""; !why.empty()) {
        drop(why);
    }
    // One connection a tick, so that a stranger who keeps knocking costs next to nothing.
    if (listener_ && !accept_.pending()) {
        peer_size_ = sizeof peer_;
        context_.ring.accept(accept_, listener_.get(), peer_, peer_size_);
    } else if (!listener_ && !opening_ && now >= retry_at_) {
        opening_ = true;
        context_.opener.listen(context_.id);
    }
}

void ListenPort::on_opened(const Opened& opened) {
    opening_ = false;
    listener_ = base::Fd{opened.fd};
    if (!listener_) {
        complain(opened.problem);
        retry_at_ = read_clock() + retry_pause;
    }
}

void ListenPort::carry(Archive& archive, Descriptors& descriptors) {
    Port::carry(archive, descriptors);
    descriptors.pass(archive, "listener", listener_);
}

void ListenPort::resume(bool link_goes_on) {
    Port::resume(link_goes_on);
    peer_size_ = sizeof peer_;
    if (is_open() && getpeername(fd(), reinterpret_cast<sockaddr*>(&peer_), &peer_size_) == 0 &&
        std::ranges::count(allowed_, IpAddress::of(peer_)) == 0) {
        drop("its host is no longer in `hosts`");
    }
}

void ListenPort::on_accept(int result) {
    if (result < 0) {
        return;
    }
    const IpAddress peer = IpAddress::of(peer_);
    if (std::ranges::count(allowed_, peer) > 0) {
        attach(base::Fd{result});
    } else {
        context_.opener.close(context_.id, result);
        complain(Message::of("refused {}, which is not in `hosts`", peer.text().view()));
    }
}

}  // namespace rtiod

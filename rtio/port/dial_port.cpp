#include "rtio/port/dial_port.hpp"

#include <cstring>

namespace rtiod {

void DialPort::maintain(Time now) {
    if (now >= give_up_at_) {
        give_up_at_ = never;
        context_.ring.cancel(connect_);
    }
    if (is_closed() && !dialling_ && now >= retry_at_) {
        dialling_ = true;
        retry_at_ = now + retry_pause;
        context_.keeper.dial(context_.id, 0, failures_);
    }
}

void DialPort::on_opened(const Opened& opened) {
    if (opened.fd < 0) {
        fail(opened.problem);
        return;
    }
    socket_ = shm::Fd{opened.fd};
    peer_ = opened.peer;
    give_up_at_ = read_clock() + spec_.connect_timeout;
    context_.ring.connect(connect_, socket_.get(), peer_);
}

void DialPort::on_connect(int result) {
    give_up_at_ = never;
    if (result < 0) {
        context_.keeper.close(context_.id, socket_.release());
        fail(Message::of("cannot connect: {}",
                         strerrordesc_np(result == -ECANCELED ? ETIMEDOUT : -result)));
        return;
    }
    dialling_ = false;
    attach(std::move(socket_));
}

void DialPort::fail(std::string_view problem) {
    dialling_ = false;
    ++failures_;
    complain(problem);
    context_.site.on_close(context_.id, read_clocks());
}

}  // namespace rtiod

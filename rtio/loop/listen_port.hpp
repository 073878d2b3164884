// A TCP connection that a host makes to us. A newer one takes an older one's place, since the older
// is most likely dead.
#pragma once

#include "rtio/io/tcp.hpp"
#include "rtio/loop/port.hpp"

namespace rtiod {

class ListenPort final : public Port {
public:
    explicit ListenPort(const PortContext& context);

    void on_opened(const Opened& opened) override;
    void carry(Archive& archive, Descriptors& descriptors) override;
    void resume(bool link_goes_on) override;

private:
    void maintain(Time now) override;
    void on_accept(int result);

    std::vector<IpAddress> allowed_;
    PeerWatch watch_{std::get<ListenSpec>(context_.link.port).ack_timeout};
    bool opening_ = false;
    base::Fd listener_;
    Operation accept_ = Operation::of<&ListenPort::on_accept>(this);
    sockaddr_storage peer_{};
    socklen_t peer_size_ = 0;
};

}  // namespace rtiod

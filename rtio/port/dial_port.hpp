// A TCP connection that we make, as to a serial server.
#pragma once

#include "rtio/port/port.hpp"

namespace rtiod {

class DialPort final : public Port {
public:
    explicit DialPort(const PortContext& context)
        : Port{context}, spec_{std::get<DialSpec>(context.link.port)} {}

    void on_opened(const Opened& opened) override;
    void suspect() override { drop("nothing answers on this connection; making a new one"); }

private:
    void maintain(Time now) override;
    void write(Operation& operation, int fd, Bytes bytes) override {
        context_.ring.send(operation, fd, bytes);
    }
    void on_connect(int result);
    void fail(std::string_view problem);

    const DialSpec& spec_;
    bool dialling_ = false;
    unsigned failures_ = 0;
    shm::Fd socket_;
    sockaddr_storage peer_{};
    Operation connect_ = Operation::of<&DialPort::on_connect>(this);
    Time give_up_at_ = never;
};

}  // namespace rtiod

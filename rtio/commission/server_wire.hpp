// The line behind a serial server, raw or telnet, for the probe and the check of ports.
#pragma once

#include <memory>

#include "rtio/core/probe/wire.hpp"
#include "rtio/io/telnet/client.hpp"

namespace rtiod::commission {

class ServerWire final : public Wire {
public:
    /// Waits for the server's greeting and negotiates, but changes none of its settings. Throws
    /// with cause and cure.
    ServerWire(std::unique_ptr<Wire> socket, const DialSpec& server);

    telnet::Standing standing() const { return client_.standing(); }

    bool has_rate() const override { return standing().com_port; }
    bool is_remote() const override { return true; }
    bool set_baud(std::uint32_t baud) override;
    void send(Bytes bytes) override;
    ByteString receive(Time deadline) override;
    Time now() const override { return socket_->now(); }

private:
    void await_greeting(Time deadline);
    void await_answers();
    /// Waits for the socket once, and not beyond `deadline`.
    void exchange(Time deadline);
    void flush();

    std::unique_ptr<Wire> socket_;
    telnet::Client client_;
    ByteString heard_;  ///< Of the line, and not yet handed out.
};

}  // namespace rtiod::commission

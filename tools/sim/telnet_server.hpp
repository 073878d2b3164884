// A serial server's end of one telnet connection, with RFC 2217. It does no I/O.
#pragma once

#include "rtio/core/sim/line.hpp"
#include "rtio/io/telnet/codec.hpp"

namespace sim {

class TelnetServer {
public:
    /// Greets the client, asking for all that it will ever agree to.
    TelnetServer();

    /// The line's own bytes among these.
    ByteString receive(Bytes bytes);
    void send(Bytes line);
    /// What is to be written to the socket.
    ByteString take_output() { return std::exchange(output_, {}); }
    /// The rate that the client has set, or 0.
    std::uint32_t baud() const { return baud_; }

private:
    void refuse_unless_offered(rtiod::telnet::Verb verb, rtiod::telnet::Option option);
    void confirm(rtiod::telnet::Setting setting, std::uint32_t value);
    void put(Bytes bytes) { output_.insert(output_.end(), bytes.begin(), bytes.end()); }

    rtiod::telnet::Parser parser_;
    ByteString output_;
    std::uint32_t baud_ = 0;
};

}  // namespace sim

// One TCP connection, with or without TLS.
#pragma once

#include <span>

#include "base/posix.hpp"
#include "clients/web/http/loop.hpp"

namespace web {

/// A certificate and its key.
class Tls;
/// Both are PEM files. Throws UsageError.
std::shared_ptr<Tls> load_tls(const std::string& certificate, const std::string& key);

class Wire {
public:
    /// With how many bytes have passed; 0 if the connection has failed or ended.
    using Done = std::function<void(std::size_t size)>;

    /// `tls` is null for none.
    Wire(Loop& loop, rtio::base::Fd socket, Tls* tls);
    ~Wire();

    // One read and one write may be under way at a time. The wire must last until `done`.
    void read_some(std::span<char> buffer, Done done);
    void write_some(std::span<const char> bytes, Done done);
    /// The peer reads to the end of what has been written, and may still send.
    void end_writing();
    void close();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace web

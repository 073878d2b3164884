// A way to hand a small message to a process that polls for it.
#pragma once

#include <memory>
#include <string>

namespace bench {

/// It is made before the fork. Each process then opens its own end.
class Transport {
public:
    virtual ~Transport() = default;
    virtual void open_sender() {}
    virtual void open_receiver() {}
    /// Untimed, before each run of messages.
    virtual void prepare() {}
    virtual void send() = 0;
    /// Whether it has taken a message.
    virtual bool poll() = 0;
};

/// Needs iox-roudi to be running.
std::unique_ptr<Transport> make_iceoryx();

}  // namespace bench

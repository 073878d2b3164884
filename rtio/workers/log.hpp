// The log, on stderr. Nobody waits for it: if it stalls, lines are dropped and counted.
#pragma once

#include "rtio/core/text.hpp"
#include "rtio/workers/worker.hpp"

namespace rtiod {

class Log {
public:
    explicit Log(std::size_t capacity);

    void from_realtime(std::string_view line) { enqueue(realtime_, line); }
    /// From any other thread.
    void say(std::string_view line);
    /// Before an exec, which would lose what is queued.
    void await_written(std::chrono::milliseconds limit) const;

    std::uint64_t dropped() const { return dropped_.load(std::memory_order_relaxed); }

private:
    void enqueue(Queue<Message>& queue, std::string_view line);
    void drain();

    Queue<Message> realtime_;
    Queue<Message> others_;
    std::mutex others_lock_;
    std::atomic<std::uint64_t> dropped_ = 0;
    std::uint64_t reported_ = 0;
    std::atomic<std::int64_t> unwritten_ = 0;
    Worker worker_{"rtio-log", [this] { drain(); }};
};

}  // namespace rtiod

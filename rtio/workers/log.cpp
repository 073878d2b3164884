#include "rtio/workers/log.hpp"

namespace rtiod {
namespace {

bool write_line(std::string_view text) {
    std::string line{text};
    std::ranges::replace_if(
        line, [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
    line += '\n';
    return write(STDERR_FILENO, line.data(), line.size()) > 0;
}

}  // namespace

Log::Log(std::size_t capacity) : realtime_{capacity}, others_{256} {}

void Log::say(std::string_view line) {
    const std::lock_guard lock{others_lock_};
    enqueue(others_, line);
}

void Log::await_written(std::chrono::milliseconds limit) const {
    constexpr std::chrono::milliseconds nap{1};
    for (; unwritten_.load(std::memory_order_relaxed) > 0 && limit >= nap; limit -= nap) {
        std::this_thread::sleep_for(nap);
    }
}

void Log::enqueue(Queue<Message>& queue, std::string_view line) {
    if (queue.push(Message{line})) {
        unwritten_.fetch_add(1, std::memory_order_relaxed);
        worker_.wake();
    } else {
        dropped_.fetch_add(1, std::memory_order_relaxed);
    }
}

void Log::drain() {
    for (Queue<Message>* queue : {&others_, &realtime_}) {
        while (const auto line = queue->pop()) {
            if (!write_line(*line)) {
                dropped_.fetch_add(1, std::memory_order_relaxed);
            }
            unwritten_.fetch_sub(1, std::memory_order_relaxed);
        }
    }
    const std::uint64_t count = dropped();
    if (count != reported_ &&
        write_line(fmt::format("{} log lines were dropped: stderr stalled", count - reported_))) {
        reported_ = count;
    }
}

}  // namespace rtiod

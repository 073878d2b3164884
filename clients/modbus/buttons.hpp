// The coils that act on a zone. A PLC rewrites its coils in every scan, so only a change from 0 to
// 1 is a press, and only if that master has written both.
#pragma once

#include <map>
#include <mutex>
#include <string>
#include <utility>

namespace modbus {

/// By the master's host, since a PLC may connect anew for each scan. For any thread.
class Buttons {
public:
    /// Returns whether that is a press.
    bool write(const std::string& host, unsigned address, bool value) {
        const std::lock_guard lock{mutex_};
        if (written_.size() >= limit) {
            written_.clear();
        }
        const auto last = written_.try_emplace({host, address}, value).first;
        return !std::exchange(last->second, value) && value;
    }

    bool read(const std::string& host, unsigned address) const {
        const std::lock_guard lock{mutex_};
        const auto last = written_.find({host, address});
        return last != written_.end() && last->second;
    }

private:
    /// Forgetting costs one press at most, and makes none.
    static constexpr std::size_t limit = 1'000'000;

    mutable std::mutex mutex_;
    std::map<std::pair<std::string, unsigned>, bool> written_;
};

}  // namespace modbus

// The descriptors that stay open across the exec of a reload.
#pragma once

#include <fcntl.h>

#include <vector>

#include "base/posix.hpp"
#include "rtio/core/hand_over/archive.hpp"

namespace rtiod {

class Descriptors {
public:
    /// Saves its number, or takes it over.
    void pass(Archive& archive, std::string_view name, rtio::base::Fd& fd) {
        int number = fd.get();
        archive.carry(name, number);
        if (!archive.is_loading() && fd) {
            numbers_.push_back(number);
        } else if (archive.is_loading() && std::erase(numbers_, number) > 0) {
            fd = rtio::base::Fd{number};
        }
    }

    void keep_on_exec(bool kept) const {
        for (const int number : numbers_) {
            fcntl(number, F_SETFD, kept ? 0 : FD_CLOEXEC);
        }
    }

    /// Those that nobody has taken over.
    std::vector<int> take_rest() { return std::exchange(numbers_, {}); }

    void carry(Archive& archive) { RTIO_CARRY(archive, numbers_); }

private:
    std::vector<int> numbers_;
};

}  // namespace rtiod

// How a broken promise ends a seed.
#pragma once

#include <fmt/core.h>

#include <stdexcept>

namespace test {

struct Violation : std::runtime_error {
    using std::runtime_error::runtime_error;
};

template <class... Args>
void require(bool condition, fmt::format_string<Args...> format, Args&&... args) {
    if (!condition) {
        throw Violation{fmt::format(format, std::forward<Args>(args)...)};
    }
}

}  // namespace test

// Counts this thread's calls of operator new, while it is told to.
#pragma once

#include <cstddef>

namespace test {

/// Counting is on or off for as long as it lives.
class CountAllocations {
public:
    explicit CountAllocations(bool on);
    ~CountAllocations();

    static std::size_t total();

private:
    bool before_;
};

}  // namespace test

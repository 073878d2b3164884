#include "tests/support/allocations.hpp"

#include <cstdlib>
#include <new>
#include <utility>

namespace {

thread_local bool counting = false;
thread_local std::size_t counted = 0;

}  // namespace

void* operator new(std::size_t size) {
    counted += counting ? 1 : 0;
    void* memory = std::malloc(size == 0 ? 1 : size);
    return memory != nullptr ? memory : throw std::bad_alloc{};
}

void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
    counted += counting ? 1 : 0;
    return std::malloc(size == 0 ? 1 : size);
}

void operator delete(void* memory) noexcept {
    std::free(memory);
}

void operator delete(void* memory, std::size_t /*size*/) noexcept {
    std::free(memory);
}

namespace test {

CountAllocations::CountAllocations(bool on) : before_{std::exchange(counting, on)} {}

CountAllocations::~CountAllocations() {
    counting = before_;
}

std::size_t CountAllocations::total() {
    return counted;
}

}  // namespace test

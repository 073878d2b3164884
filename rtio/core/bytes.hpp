// Building and taking apart frames without allocating.
#pragma once

#include <boost/container/static_vector.hpp>
#include <cstdint>
#include <span>
#include <utility>

#include "base/posix.hpp"
#include "shm/record.hpp"

namespace rtiod {

namespace base = rtio::base;
namespace shm = rtio::shm;
using shm::Bytes;

/// A vector that lives in place. Every use checks or proves that it stays within its capacity.
template <class T, std::size_t Capacity>
using Bounded = boost::container::static_vector<T, Capacity>;

template <class Container>
bool is_full(const Container& container) {
    return container.size() == container.capacity();
}

/// Unlike erase_if, it asks once for each element and in order, so `taken` may act on them.
template <class Container, class Taken>
void remove_where(Container& container, Taken taken) {
    for (auto element = container.begin(); element != container.end();) {
        element = taken(*element) ? container.erase(element) : std::next(element);
    }
}

enum class ByteOrder : std::uint8_t { big, little };
constexpr std::array<std::string_view, 2> byte_order_names{"big", "little"};

template <std::size_t Capacity>
struct Buffer : Bounded<std::uint8_t, Capacity> {
    Buffer() = default;
    explicit Buffer(Bytes bytes) { add(bytes); }

    Buffer& add(Bytes bytes) {
        this->insert(this->end(), bytes.begin(), bytes.end());
        return *this;
    }
    /// Adds the lowest `size` bytes of `number`.
    Buffer& add(std::uint64_t number, std::size_t size = 1, ByteOrder order = ByteOrder::big) {
        for (std::size_t i = 0; i < size; ++i) {
            const std::size_t place = order == ByteOrder::big ? size - 1 - i : i;
            this->push_back(static_cast<std::uint8_t>(number >> (8 * place)));
        }
        return *this;
    }
    void drop_front(std::size_t count) {
        this->erase(this->begin(), this->begin() + static_cast<std::ptrdiff_t>(count));
    }
    Bytes view() const { return {this->data(), this->size()}; }
    operator Bytes() const { return view(); }
};

/// The number of `size` bytes at `offset`.
template <class Number = std::uint32_t>
Number number_at(Bytes bytes, std::size_t offset, std::size_t size,
                 ByteOrder order = ByteOrder::big) {
    std::uint64_t number = 0;
    for (std::size_t i = 0; i < size; ++i) {
        number = number << 8U | bytes[offset + (order == ByteOrder::big ? i : size - 1 - i)];
    }
    return static_cast<Number>(number);
}

/// What a line that nobody drives reads as.
constexpr bool is_idle_byte(std::uint8_t byte) {
    return byte == 0x00 || byte == 0xFF;
}

constexpr std::uint8_t to_bcd(unsigned number) {
    return static_cast<std::uint8_t>(number / 10 % 10 << 4U | number % 10);
}

/// Over 99 if a digit is not decimal, so that a range check catches it.
constexpr unsigned from_bcd(unsigned byte) {
    return (byte & 0x0FU) > 9 ? 255 : (byte >> 4U) * 10 + (byte & 0x0FU);
}

}  // namespace rtiod

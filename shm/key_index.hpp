// Finds a slot by its key: a hash table of chains, for one writer and readers that never wait.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <string_view>

namespace rtio::shm {

/// A view of zeroed words: a count of removals, the start of each chain, and each slot's successor.
/// A link is a slot's number plus one, so 0 ends a chain. The keys themselves are the caller's.
class KeyIndex {
public:
    static constexpr std::size_t words_for(std::size_t slots) { return 1 + 3 * slots; }

    KeyIndex(std::uint32_t* words, std::uint32_t slots) : words_{words}, slots_{slots} {}

    void insert(std::string_view key, std::uint32_t slot) {
        store(link_after(slot), load(chain_of(key)));
        store(chain_of(key), slot + 1);
    }

    void erase(std::string_view key, std::uint32_t slot) {
        std::size_t link = chain_of(key);
        while (load(link) != slot + 1) {
            link = link_after(load(link) - 1);
        }
        store(link, load(link_after(slot)));
        store(0, removals() + 1);
    }

    /// The slot for which `holds(slot)` is true. A reader beside the writer can be led into another
    /// chain by a slot that is used again, so its miss counts only if removals() has not changed.
    template <class Holds>
    std::optional<std::uint32_t> find(std::string_view key, Holds holds) const {
        std::uint32_t link = load(chain_of(key));
        for (std::uint32_t left = slots_; left > 0 && link > 0 && link <= slots_; --left) {
            if (holds(link - 1)) {
                return link - 1;
            }
            link = load(link_after(link - 1));
        }
        return std::nullopt;
    }

    std::uint32_t removals() const { return load(0); }

    /// FNV-1a, which is part of the image's format.
    static std::uint32_t hash(std::string_view key) {
        std::uint32_t hash = 2'166'136'261;
        for (const unsigned char byte : key) {
            hash = (hash ^ byte) * 16'777'619;
        }
        return hash;
    }

private:
    std::size_t chain_of(std::string_view key) const {
        return 1 + hash(key) % (std::size_t{2} * slots_);
    }
    std::size_t link_after(std::uint32_t slot) const { return 1 + std::size_t{2} * slots_ + slot; }

    // Release and acquire: whoever sees a slot linked anew also sees the removal that freed it.
    std::uint32_t load(std::size_t word) const {
        return std::atomic_ref{words_[word]}.load(std::memory_order_acquire);
    }
    void store(std::size_t word, std::uint32_t value) {
        std::atomic_ref{words_[word]}.store(value, std::memory_order_release);
    }

    std::uint32_t* words_;
    std::uint32_t slots_;
};

}  // namespace rtio::shm

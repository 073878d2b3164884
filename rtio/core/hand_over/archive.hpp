// The state that one rtiod hands to the next, as named values. One function both saves and loads a
// thing, so the two cannot differ. A name that the bytes lack keeps its value, and one that nobody
// asks for is skipped, so a later rtiod can add to its state and still read an earlier one's.
//
// The names are those of the members. docs/formats.md has the encoding, and what a rename needs.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <ranges>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "rtio/core/text.hpp"

/// Saves or loads each of the variables under its own name.
#define RTIO_CARRY(archive, ...) (archive).carry_each(#__VA_ARGS__, __VA_ARGS__)

namespace rtiod {

struct Ticket;

class Archive {
public:
    /// For saving.
    Archive() = default;
    /// For loading. The bytes must outlive it. Each call throws if they are malformed.
    explicit Archive(std::string_view bytes) : loading_{true}, scope_{bytes} {}

    bool is_loading() const { return loading_; }
    const std::string& saved() const { return saved_; }
    /// The bytes of a group, for another Archive to load later.
    std::string_view bytes_of(std::string_view name) {
        std::string_view bytes;
        group(name, [&] { bytes = scope_.bytes; });
        return bytes;
    }
    /// Growing would copy it all, and fault the pages in each time.
    void reserve(std::size_t size) { saved_.reserve(size); }

    /// Calls `carry`, whose names then lie below this one. False if there is nothing to load.
    template <class Carry>
    bool group(std::string_view name, Carry carry) {
        const auto outer = enter(name);
        if (outer) {
            carry();
            leave(*outer);
        }
        return outer.has_value();
    }

    /// Takes numbers, times, texts, optionals, sequences, and whatever has `carry(Archive&)`.
    template <class T>
    bool carry(std::string_view name, T& value) {
        return group(name, [&] { carry_value(value); });
    }

    template <class... T>
    void carry_each(std::string_view names, T&... values) {
        (carry(take_name(names), values), ...);
    }

    /// A pointer into a table that both programs have, by the name of the entry.
    template <class Entry, class Table>
    void carry_named(std::string_view name, const Entry*& entry, const Table& table) {
        if (std::string key{entry != nullptr ? entry->name : ""}; carry(name, key) && loading_) {
            const auto found = std::ranges::find(table, key, &Entry::name);
            entry = found != std::ranges::end(table) ? &*found : entry;
        }
    }

    /// Gives a loaded string_view something to point to.
    std::function<std::string_view(std::string_view)> keep;
    /// Hears of each command that is saved or loaded.
    std::function<void(const Ticket&)> on_ticket = [](const Ticket& /*ticket*/) {};

private:
    /// While saving, `next` is where the size of the group goes.
    struct Scope {
        std::string_view bytes;
        std::size_t next = 0;
    };

    static std::string_view take_name(std::string_view& names);
    std::optional<Scope> enter(std::string_view name);
    void leave(const Scope& outer);
    bool has_more() const { return scope_.next < scope_.bytes.size(); }

    std::uint64_t carry_number(std::uint64_t number);
    std::string_view carry_text(std::string_view text);

    template <class T>
    void carry_value(T& value) {
        if constexpr (requires { value.carry(*this); }) {
            value.carry(*this);
        } else if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
            value = static_cast<T>(carry_number(static_cast<std::uint64_t>(value)));
        } else if constexpr (requires { value.time_since_epoch(); }) {
            auto since = value.time_since_epoch();
            carry_value(since);
            value = T{since};
        } else {
            carry_sequence(value);
        }
    }
    void carry_value(std::chrono::nanoseconds& value) {
        value = std::chrono::nanoseconds{carry_number(value.count())};
    }
    void carry_value(std::string& text) { text = carry_text(text); }
    void carry_value(std::string_view& text) {
        text = loading_ ? keep(carry_text({})) : carry_text(text);
    }
    template <std::size_t Capacity>
    void carry_value(Text<Capacity>& text) {
        text = Text<Capacity>{carry_text(text)};
    }
    template <class T>
    void carry_value(std::optional<T>& value) {
        if (loading_) {
            has_more() ? static_cast<void>(value.emplace()) : value.reset();
        }
        if (value) {
            carry("", *value);
        }
    }
    template <class T, std::size_t Size>
    void carry_value(std::array<T, Size>& items) {
        for (std::size_t index = 0; index < Size && (!loading_ || has_more()); ++index) {
            carry("", items[index]);
        }
    }

    template <class Sequence>
    void carry_sequence(Sequence& items) {
        if constexpr (std::is_same_v<typename Sequence::value_type, std::uint8_t>) {
            const std::string_view bytes =
                carry_text({reinterpret_cast<const char*>(items.data()), items.size()});
            if (loading_) {
                items.assign(bytes.begin(), bytes.end());
            }
        } else if (loading_) {
            for (items.clear(); has_more() && carry("", items.emplace_back());) {
            }
        } else {
            for (auto& item : items) {
                carry("", item);
            }
        }
    }

    bool loading_ = false;
    Scope scope_;
    std::string saved_;
};

/// All of a thing that has `carry(Archive&)`.
template <class Thing>
std::string pack(Thing& thing) {
    Archive archive;
    thing.carry(archive);
    return archive.saved();
}

template <class Thing>
Thing unpack(std::string_view bytes) {
    Archive archive{bytes};
    Thing thing;
    thing.carry(archive);
    return thing;
}

}  // namespace rtiod

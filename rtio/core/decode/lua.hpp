// A codec's tables as Lua, for its protocol's dissector.lua.
#pragma once

#include <fmt/core.h>

#include <concepts>
#include <functional>
#include <ranges>
#include <string>

#include "rtio/core/crc.hpp"
#include "rtio/core/place_in_frame.hpp"

namespace decode {

class Lua {
public:
    using Member = std::pair<std::string_view, Lua>;

    Lua(std::integral auto value) : text_{fmt::format("{}", value)} {}
    Lua(std::string_view text) : text_{'"'} {
        for (const unsigned char c : text) {
            const bool is_plain = c >= ' ' && c < 0x7F && c != '"' && c != '\\';
            text_ += is_plain ? std::string(1, c) : fmt::format("\\{:03}", c);
        }
        text_ += '"';
    }
    Lua(const std::string& text) : Lua{std::string_view{text}} {}
    Lua(const rtiod::Crc& crc)
        : Lua{table({{"polynomial", crc.polynomial},
                     {"initial", crc.initial},
                     {"final_xor", crc.final_xor},
                     {"reflected", crc.reflected}})} {}

    static Lua table(std::initializer_list<Member> members) {
        return keyed(members, &Member::first, &Member::second);
    }
    /// Each under its name.
    static Lua places(std::initializer_list<rtiod::PlaceInFrame> all) {
        return keyed(all, &rtiod::PlaceInFrame::name, [](const rtiod::PlaceInFrame& place) {
            return table({{"name", place.name}, {"offset", place.offset}, {"size", place.size}});
        });
    }
    template <class Range, class Key, class Value>
    static Lua keyed(const Range& range, Key key, Value value) {
        return braced(range, [&](const auto& element) {
            return fmt::format("[{}] = {}", Lua(std::invoke(key, element)).text_,
                               Lua(std::invoke(value, element)).text_);
        });
    }
    template <class Map>
    static Lua map(const Map& pairs) {
        return keyed(pairs, &Map::value_type::first, &Map::value_type::second);
    }
    /// Lua counts it from 1.
    template <class Range, class Value = std::identity>
    static Lua list(const Range& range, Value value = {}) {
        return braced(range,
                      [&](const auto& element) { return Lua(std::invoke(value, element)).text_; });
    }

    const std::string& text() const { return text_; }

private:
    Lua() = default;

    template <class Range, class Entry>
    static Lua braced(const Range& range, Entry entry) {
        Lua all;
        for (const auto& element : range) {
            all.text_ += entry(element) + ",\n";
        }
        all.text_ = "{\n" + all.text_ + "}";
        return all;
    }

    std::string text_;
};

}  // namespace decode

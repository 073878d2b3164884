// Text that the real-time thread can build: it lives in place, and is cut off when full.
#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string_view>

namespace rtiod {

template <std::size_t Capacity>
class Text {
public:
    Text() = default;
    explicit Text(std::string_view text) : size_{text.copy(chars_.data(), Capacity)} {}

    template <class... Args>
    static Text of(fmt::format_string<Args...> format, Args&&... args) {
        return Text{}.add(format, std::forward<Args>(args)...);
    }

    template <class... Args>
    Text& add(fmt::format_string<Args...> format, Args&&... args) {
        const std::size_t room = Capacity - size_;
        const auto written =
            fmt::vformat_to_n(chars_.data() + size_, room, format, fmt::make_format_args(args...));
        size_ += std::min(written.size, room);
        return *this;
    }

    Text& append(std::string_view text) {
        size_ += text.copy(chars_.data() + size_, Capacity - size_);
        return *this;
    }

    /// As add("{:08}") or add("{:08X}") would, for a fraction of the cost.
    template <unsigned Base = 10>
    Text& append_digits(std::uint64_t number, std::size_t digits) {
        digits = std::min(digits, Capacity - size_);
        for (std::size_t place = size_ + digits; place-- > size_; number /= Base) {
            chars_[place] = "0123456789ABCDEF"[number % Base];
        }
        size_ += digits;
        return *this;
    }

    /// Adds the words with commas between them.
    template <class Words>
    Text& add_list(const Words& words) {
        std::string_view separator;
        for (const auto& word : words) {
            add("{}{}", separator, word);
            separator = ", ";
        }
        return *this;
    }

    std::string_view view() const { return {chars_.data(), size_}; }
    operator std::string_view() const { return view(); }
    bool empty() const { return size_ == 0; }

private:
    std::array<char, Capacity> chars_{};
    std::size_t size_ = 0;
};

/// A line of the log, or the reason for an outcome.
using Message = Text<400>;

/// A device's text as TOML takes it, in ASCII that no terminal acts on. It allocates.
inline std::string in_quotes(std::string_view latin1) {
    std::string text = "\"";
    for (const unsigned char c : latin1) {
        const bool plain = c >= ' ' && c < 0x7F && c != '"' && c != '\\';
        text += plain ? std::string(1, static_cast<char>(c)) : fmt::format("\\u{:04X}", c);
    }
    return text + '"';
}

inline bool equal_ignoring_case(std::string_view a, std::string_view b) {
    const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
    return std::ranges::equal(a, b, {}, lower, lower);
}

}  // namespace rtiod

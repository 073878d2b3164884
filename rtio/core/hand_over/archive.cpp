#include "rtio/core/hand_over/archive.hpp"

#include <cstring>
#include <utility>

namespace rtiod {
namespace {

using Size = std::uint32_t;

void put_sized(std::string& bytes, std::string_view text) {
    const auto size = static_cast<Size>(text.size());
    bytes.append(reinterpret_cast<const char*>(&size), sizeof size).append(text);
}

std::string_view take_sized(std::string_view bytes, std::size_t& at) {
    Size size = 0;
    if (bytes.copy(reinterpret_cast<char*>(&size), sizeof size, at) != sizeof size ||
        size > bytes.size() - at - sizeof size) {
        throw std::runtime_error{"the hand-over is malformed"};
    }
    at += sizeof size + size;
    return bytes.substr(at - size, size);
}

}  // namespace

std::string_view Archive::take_name(std::string_view& names) {
    const std::string_view name = names.substr(0, names.find(','));
    names.remove_prefix(std::min(name.size() + 2, names.size()));
    return name;
}

std::optional<Archive::Scope> Archive::enter(std::string_view name) {
    if (!loading_) {
        put_sized(saved_, name);
        put_sized(saved_, {});
        return Scope{{}, saved_.size()};
    }
    // As a rule it is the next one. Else the search goes once around.
    std::size_t at = scope_.next;
    for (std::size_t searched = 0; searched < scope_.bytes.size();) {
        at %= scope_.bytes.size();
        const std::size_t start = at;
        const std::string_view found = take_sized(scope_.bytes, at);
        const std::string_view content = take_sized(scope_.bytes, at);
        if (found == name) {
            scope_.next = at;
            return std::exchange(scope_, {content});
        }
        searched += at - start;
    }
    return std::nullopt;
}

void Archive::leave(const Scope& outer) {
    if (loading_) {
        scope_ = outer;
    } else {
        const auto size = static_cast<Size>(saved_.size() - outer.next);
        std::memcpy(&saved_[outer.next - sizeof size], &size, sizeof size);
    }
}

std::uint64_t Archive::carry_number(std::uint64_t number) {
    if (loading_) {
        number = 0;
        scope_.bytes.copy(reinterpret_cast<char*>(&number), sizeof number);
    }
    for (std::uint64_t rest = number; !loading_ && rest != 0; rest >>= 8U) {
        saved_ += static_cast<char>(rest);
    }
    return number;
}

std::string_view Archive::carry_text(std::string_view text) {
    if (loading_) {
        return scope_.bytes;
    }
    saved_ += text;
    return text;
}

}  // namespace rtiod

#include "rtio/core/memory/entry.hpp"

#include <boost/algorithm/hex.hpp>
#include <boost/crc.hpp>
#include <charconv>

namespace rtiod::memory {
namespace {

/// Its table is made before main(), so that the real-time thread takes no lock on the first use.
const boost::crc_32_type fresh_crc = [] {
    boost::crc_32_type first;
    first.process_byte(0);
    return boost::crc_32_type{};
}();

Text<9> checksum_of(std::string_view text) {
    boost::crc_32_type crc = fresh_crc;
    crc.process_bytes(text.data(), text.size());
    return Text<9>{" "}.append_digits<16>(crc.checksum(), 8);
}

/// Takes the first word, and the space behind it.
std::string_view take_word(std::string_view& rest) {
    const std::string_view word = rest.substr(0, rest.find(' '));
    rest.remove_prefix(std::min(word.size() + 1, rest.size()));
    return word;
}

}  // namespace

Line::Line(std::string_view folder, std::string_view name) : text_{folder} {
    text_.append(name.empty() ? "" : "/").append(name);
}

Line& Line::add(std::string_view key, Bytes value) {
    while (!value.empty() && value.back() == 0) {
        value = value.first(value.size() - 1);
    }
    text_.append(" ").append(key).append("=");
    for (const std::uint8_t byte : value) {
        text_.append_digits<16>(byte, 2);
    }
    return *this;
}

Line& Line::add(std::string_view key, std::uint64_t number) {
    return add(key, Buffer<sizeof number>{}.add(number, sizeof number, ByteOrder::little).view());
}

std::string_view Line::finish(WallTime changed) {
    text_.append(" ").append_digits(std::max(changed, WallTime{}).time_since_epoch() / 1ms, 13);
    return text_.append(checksum_of(text_));
}

std::string_view path_of(std::string_view line) {
    return take_word(line);
}

std::string_view content_of(std::string_view line) {
    return line.substr(0, line.size() - std::min(trailer_size, line.size()));
}

std::optional<Entry> Entry::parse(std::string_view line) {
    if (line.size() <= trailer_size ||
        !line.ends_with(checksum_of(line.substr(0, line.size() - 9)).view())) {
        return std::nullopt;
    }
    std::string_view rest = content_of(line);
    std::int64_t milliseconds = 0;
    std::from_chars(rest.end() + 1, line.end(), milliseconds);
    constexpr std::int64_t latest = Duration::max() / 1ms;
    Entry entry{.changed = WallTime{1ms * std::clamp<std::int64_t>(milliseconds, 0, latest)}};
    for (take_word(rest); !rest.empty();) {
        const std::string_view word = take_word(rest);
        const std::size_t equals = word.find('=');
        if (equals == std::string_view::npos) {
            return std::nullopt;
        }
        try {
            boost::algorithm::unhex(
                word.substr(equals + 1),
                std::back_inserter(entry.values[std::string{word.substr(0, equals)}]));
        } catch (const boost::algorithm::hex_decode_error&) {
            return std::nullopt;
        }
    }
    return entry;
}

std::uint64_t Entry::number(std::string_view key) const {
    const Bytes value = bytes(key);
    return value.empty() ? 0 : shm::number_in(value);
}

Bytes Entry::bytes(std::string_view key) const {
    const auto value = values.find(key);
    return value != values.end() ? Bytes{value->second} : Bytes{};
}

}  // namespace rtiod::memory

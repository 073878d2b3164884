#include "rtio/protocols/star/codec.hpp"

#include <charconv>

namespace rtiod::star {
namespace {

/// The length counts address, word, data and CRC.
constexpr std::size_t empty_length = 6;

/// `body` runs from the length to the end of the data.
std::uint16_t crc_of(Bytes body, const Dialect& dialect, bool with_address) {
    return crcs[dialect.crc].of({body.first(2), body.subspan(with_address ? 2 : 4)});
}

template <class Number>
bool read_whole(std::string_view text, Number& number, int base) {
    return std::from_chars(text.begin(), text.end(), number, base).ptr == text.end();
}

}  // namespace

Text<80> Dialect::keys() const {
    return Text<80>::of(R"(crc = "{}", crc_order = "{}")", crcs[crc].name,
                        byte_order_names[static_cast<std::size_t>(crc_order)]);
}

Dialects candidates(std::optional<std::size_t> crc, std::optional<ByteOrder> order) {
    Dialects dialects;
    for (std::size_t c = 0; c < crcs.size(); ++c) {
        for (const ByteOrder o : {ByteOrder::big, ByteOrder::little}) {
            if (crc.value_or(c) == c && order.value_or(o) == o) {
                dialects.push_back({c, o});
            }
        }
    }
    return dialects;
}

Buffer<max_data_size + frame_overhead> encode(const Frame& frame, bool crc_has_address) {
    Buffer<max_data_size + frame_overhead> bytes;
    bytes.add(stx).add(empty_length + frame.data.size(), 2);
    bytes.add(frame.address, 2).add(frame.word, 2).add(frame.data);
    bytes.add(crc_of(bytes.view().subspan(1), frame.dialect, crc_has_address), 2,
              frame.dialect.crc_order);
    return bytes.add(etx);
}

Finding Framing::examine(Bytes held, Frame& frame) const {
    if (!held.empty() && held[0] == wake_byte) {
        return {Found::nothing, 1};  // Our own, echoed.
    }
    if (const auto start = std::ranges::find(held, stx); start != held.begin()) {
        return skip({held.begin(), start});
    }
    if (held.size() < head::length.end()) {
        return {};
    }
    const std::size_t length = head::length.in(held);
    if (length < empty_length || length > empty_length + max_data_size) {
        return {Found::damage, 1, "impossible length"};
    }
    const std::size_t size = length + 4;
    if (held.size() < size) {
        return {};
    }
    if (held[size - 1] != etx) {
        return {Found::damage, 1, "no ETX where its length says"};
    }
    frame = {head::reader.in<std::uint16_t>(held), head::word.in<std::uint16_t>(held),
             held.subspan(head::word.end(), length - empty_length)};
    const Bytes body = held.subspan(1, length);
    for (const Dialect& dialect : dialects) {
        const std::uint32_t crc = number_at(held, size - 3, 2, dialect.crc_order);
        if (crc == crc_of(body, dialect, true) ||
            ((frame.word & from_reader) != 0 && crc == crc_of(body, dialect, false))) {
            frame.dialect = dialect;
            return {Found::frame, size};
        }
    }
    return {Found::damage, size, wrong_crc};
}

PacketHeader PacketHeader::read(Bytes bytes, HeaderOrder order) {
    return order == HeaderOrder::channel_first ? PacketHeader{bytes[0], bytes[1], bytes[2]}
                                               : PacketHeader{bytes[2], bytes[0], bytes[1]};
}

Text<13> seal_name(SealId id) {
    Text<13> name;
    const auto serial = static_cast<std::uint32_t>(id & ((1U << serial_bits) - 1));
    for (unsigned place = 4; place-- > 0;) {
        const auto letter = static_cast<unsigned>(id >> (serial_bits + 5 * place) & 31U);
        if (letter < 1 || letter > 26 || serial > max_serial) {
            return Text<13>{"x"}.append_digits<16>(id, 12);
        }
        const auto capital = static_cast<char>('A' + letter - 1);
        name.append({&capital, 1});
    }
    return name.append_digits(serial, 8);
}

std::optional<SealId> parse_seal_name(std::string_view name) {
    SealId id = 0;
    if (name.size() == 13 && name[0] == 'x') {
        return read_whole(name.substr(1), id, 16) ? std::optional{id} : std::nullopt;
    }
    std::uint32_t serial = 0;
    if (name.size() != 12 || !read_whole(name.substr(4), serial, 10)) {
        return std::nullopt;
    }
    for (const char c : name.substr(0, 4)) {
        const unsigned letter = (c | 0x20U) - 'a' + 1;
        if (letter < 1 || letter > 26) {
            return std::nullopt;
        }
        id = id << 5U | letter;
    }
    return id << serial_bits | serial;
}

std::uint32_t encode_time(const CivilTime& time) {
    return to_bcd(time.minute) << 24U | (time.month % 4 << 6U | to_bcd(time.hour)) << 16U |
           (time.month / 4 << 6U | to_bcd(time.day)) << 8U | to_bcd(time.year);
}

CivilTime decode_time(std::uint32_t packed) {
    return {2000 + from_bcd(packed & 0xFFU), (packed >> 14U & 3U) * 4 + (packed >> 22U & 3U),
            from_bcd(packed >> 8U & 0x3FU), from_bcd(packed >> 16U & 0x3FU),
            from_bcd(packed >> 24U)};
}

Text<20> time_text(std::uint32_t packed) {
    const CivilTime time = decode_time(packed);
    return time.valid() ? Text<20>{time.text()}.append("Z") : Text<20>::of("{:08X}", packed);
}

}  // namespace rtiod::star

#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {
namespace {

constexpr std::size_t head_size = head::serial.offset;
constexpr std::size_t crc_size = 2;

std::uint16_t crc_of(Bytes content, const Dialect& dialect) {
    static constexpr std::array start{delimiter};
    return crcs[dialect.crc].of({Bytes{start}.first(dialect.crc_from_start ? 1 : 0), content});
}

std::optional<Buffer<Framing::max_size>> unescape(Bytes bytes) {
    Buffer<Framing::max_size> plain;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        if (bytes[i] != escape) {
            plain.add(bytes[i]);
        } else if (++i < bytes.size() && (bytes[i] == escape || bytes[i] == escaped_escape)) {
            plain.add(bytes[i] == escape ? delimiter : escape);
        } else {
            return std::nullopt;
        }
    }
    return plain;
}

/// While the control bit's meaning is open, it is the document's unless the frame shows otherwise.
bool looks_supervisory(std::uint8_t control, Bytes body) {
    if (body.empty() || (control & control_ack) != 0) {
        return true;
    }
    if (body.size() != full_unit_size - short_unit_size) {
        return false;
    }
    // A poll's padding may be anything, an old alarm included.
    return (control & 1U) != 0 || is_blank(body);
}

}  // namespace

bool is_blank(Bytes body) {
    return body.empty() || (body[0] & 0x0FU) == 0 || (body[0] & 0x0FU) == 0x0F;
}

Text<80> Dialect::keys() const {
    return Text<80>::of(R"(crc = "{}", crc_from = "{}", s_frame_bit = {})", crcs[crc].name,
                        crc_from_names[crc_from_start ? 1 : 0], s_frame_bit);
}

Dialects candidates(std::optional<std::size_t> crc, std::optional<bool> from_start,
                    std::optional<std::uint8_t> s_frame_bit) {
    Dialects dialects;
    for (std::size_t n = 0; n < dialects.capacity(); ++n) {
        const Dialect dialect{n / 4, (n & 2U) != 0, static_cast<std::uint8_t>(1 - n % 2)};
        if (dialect == Dialect{crc.value_or(dialect.crc),
                               from_start.value_or(dialect.crc_from_start),
                               s_frame_bit.value_or(dialect.s_frame_bit)}) {
            dialects.push_back(dialect);
        }
    }
    return dialects;
}

Buffer<Framing::max_size> encode(const Frame& frame) {
    const unsigned s_bit = frame.dialect.s_frame_bit;
    Buffer<head_size + max_units * full_unit_size + crc_size> plain;
    plain.add(frame.to_panel ? towards_panel : 0);
    plain.add(frame.type == FrameType::information
                  ? 1 - s_bit
                  : s_bit | (frame.type == FrameType::ack ? control_ack : 0U));
    plain.add(frame.equipment).add(frame.serial, 2).add(frame.body).add(frame.further_units);
    plain.add(crc_of(plain, frame.dialect), crc_size, ByteOrder::little);

    Buffer<Framing::max_size> bytes;
    bytes.add(delimiter);
    for (const std::uint8_t byte : plain) {
        if (byte == delimiter || byte == escape) {
            bytes.add(escape).add(byte == delimiter ? escape : escaped_escape);
        } else {
            bytes.add(byte);
        }
    }
    return bytes.add(delimiter);
}

Finding Framing::examine(Bytes held, Frame& frame) const {
    if (const auto start = std::ranges::find(held, delimiter);
        start != held.begin() || held.empty()) {
        return skip({held.begin(), start});
    }
    // The closing delimiter stays held, since it may be the next frame's opening one as well.
    const Bytes inside{held.begin() + 1, std::find(held.begin() + 1, held.end(), delimiter)};
    const std::size_t size = 1 + inside.size();
    if (size == held.size() && size < max_size) {
        return {};
    }
    if (std::ranges::all_of(inside, is_idle_byte)) {
        return {Found::nothing, size};
    }
    const auto plain = unescape(inside);
    if (!plain) {
        return {Found::damage, size, "a wrong escape"};
    }
    const std::size_t unit_size = plain->size() - head_size - crc_size;
    const bool has_full_units = plain->size() > head_size + crc_size &&
                                unit_size % full_unit_size == 0 &&
                                unit_size <= max_units * full_unit_size;
    if (unit_size != short_unit_size && unit_size != bas_unit_size && !has_full_units) {
        return {Found::damage, size, "impossible length"};
    }
    const Bytes content = plain->view().first(head_size + unit_size);
    const Bytes body = content.subspan(head_size + short_unit_size);
    const std::uint8_t control = head::control.in(content);
    const bool either_bit =
        dialects.size() > 1 && dialects[0].s_frame_bit != dialects[1].s_frame_bit;
    const auto fits = [&](const Dialect& dialect) {
        return crc_of(content, dialect) ==
               number_at(*plain, content.size(), crc_size, ByteOrder::little);
    };
    for (const Dialect& dialect : dialects) {
        const bool supervisory = (control & 1U) == dialect.s_frame_bit;
        if ((either_bit ? supervisory != looks_supervisory(control, body)
                        : !supervisory && body.empty()) ||
            !fits(dialect)) {
            continue;
        }
        const FrameType s_type = (control & control_ack) != 0 ? FrameType::ack : FrameType::poll;
        frame = {(head::direction.in(content)&towards_panel) != 0,
                 supervisory ? s_type : FrameType::information,
                 static_cast<std::uint8_t>(head::equipment.in(content)&3U),
                 head::serial.in<std::uint16_t>(content),
                 Body{body.first(std::min(body.size(), full_unit_size - short_unit_size))},
                 dialect};
        frame.further_units.add(body.subspan(frame.body.size()));
        frame.fits_two_crcs = std::ranges::any_of(dialects, [&](const Dialect& other) {
            return !other.has_crc_of(dialect) && fits(other);
        });
        return {Found::frame, size};
    }
    return {Found::damage, size, "wrong CRC"};
}

Bytes Frame::body_of(std::size_t unit) const {
    return unit == 0 ? body.view()
                     : further_units.view().subspan((unit - 1) * full_unit_size + short_unit_size,
                                                    Body::static_capacity);
}

std::uint16_t Frame::serial_of(std::size_t unit) const {
    return unit == 0 ? serial
                     : number_at<std::uint16_t>(further_units, (unit - 1) * full_unit_size, 2);
}

Text<shm::max_key_size> Address::key() const {
    auto text = Text<shm::max_key_size>::of("{}/", station);
    kind >= 1 && kind <= line_kinds.size() ? text.add("{}", line_kinds[kind - 1])
                                           : text.add("{}", kind);
    return text.add("/{}/{}/{}", line, device, channel);
}

Notice Notice::decode(Bytes body) {
    return {static_cast<std::uint8_t>(body[0] & 0x0FU),
            {in_notice::station.in<std::uint8_t>(body), static_cast<std::uint8_t>(body[0] >> 4U),
             in_notice::line.in<std::uint16_t>(body), in_notice::device.in(body),
             in_notice::channel.in<std::uint8_t>(body)},
            in_notice::code.in<std::uint16_t>(body),
            {2000U + body[11], body[12], body[13], body[14], body[15], body[16]}};
}

Body Notice::encode() const {
    Body body;
    body.add(address.kind << 4U | subtype)
        .add(address.station)
        .add(address.line, 2)
        .add(address.device, 4);
    body.add(address.channel).add(code, 2).add(time.year - 2000).add(time.month).add(time.day);
    return body.add(time.hour).add(time.minute).add(time.second);
}

Text<24> Notice::time_text() const {
    return time.valid() ? time.text()
                        : Text<24>::of("{:012X}", number_at<std::uint64_t>(encode(), 11, 6));
}

}  // namespace rtiod::panel

#include "tests/fuzz/wire_forms.hpp"

#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "rtio/protocols/star/radio.hpp"
#include "rtio/protocols/starcom/codec.hpp"

namespace fuzz {
namespace {

namespace ipp = rtiod::ipp;
namespace panel = rtiod::panel;
namespace star = rtiod::star;
namespace starcom = rtiod::starcom;
using rtiod::number_at;

ByteString copy(Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

/// The first frame. What it points to is gone.
template <class Framing>
std::optional<typename Framing::Frame> frame_in(Bytes bytes, const Framing& framing) {
    rtiod::Scanner<Framing> scanner{framing};
    typename Framing::Frame frame;
    for (rtiod::Found found; (found = scanner.next(bytes, frame)) != rtiod::Found::nothing;) {
        if (found == rtiod::Found::frame) {
            return frame;
        }
    }
    return std::nullopt;
}

template <class Framing>
auto dialect_of(Bytes model, const Framing& framing) {
    const auto frame = frame_in(model, framing);
    return frame ? frame->dialect : framing.dialects[0];
}

/// What lies between a frame's first `head` bytes and its last `tail`, padded or cut to a size.
ByteString inside(Bytes frame, std::size_t head, std::size_t tail, std::size_t least,
                  std::size_t most) {
    ByteString bytes = copy(
        frame.size() > head + tail ? frame.subspan(head, frame.size() - head - tail) : Bytes{});
    bytes.resize(std::clamp(bytes.size(), least, most));
    return bytes;
}

/// Makes the last of a row of records end where `bytes` do. Each has a `head` with a length byte
/// at `length_at`, which leaves `uncounted` bytes out.
void fit_last_record(std::span<std::uint8_t> bytes, std::size_t head, std::size_t length_at,
                     std::size_t uncounted) {
    while (bytes.size() >= head) {
        const std::size_t size = bytes[length_at] + uncounted;
        if (size < head || size + head > bytes.size()) {
            bytes[length_at] = bytes.size() - uncounted;
            return;
        }
        bytes = bytes.subspan(size);
    }
}

ByteString repair_ipp(Bytes broken, Bytes model) {
    constexpr std::size_t head = 6;  // Destination, source, length and function.
    const ipp::Dialect dialect = dialect_of(model, ipp::Framing{ipp::candidates()});
    const ByteString body = inside(broken, 5, 2, head, head + ipp::max_data_size);
    // A frame is either to the master or from it.
    const std::uint8_t destination = body[1] != ipp::master   ? ipp::master
                                     : body[0] != ipp::master ? body[0]
                                                              : ipp::broadcast;
    return copy(
        ipp::encode({destination, body[1], number_at<std::uint16_t>(body, 4, 2, dialect.order),
                     Bytes{body}.subspan(head), dialect}));
}

ByteString repair_star(Bytes broken, Bytes model) {
    constexpr std::size_t head = 4;  // Address and word.
    constexpr std::size_t records_at = head + 2 + star::PacketHeader::size;
    ByteString body = inside(broken, 3, 3, head, head + star::max_data_size);
    const auto word = number_at<std::uint16_t>(body, 2, 2);
    // In either order of its header, a sole packet has a 1 in the middle, and so has a first one.
    if (broken.size() != model.size() && (word & star::in_packets) != 0 &&
        body.size() > records_at && body[records_at - 2] == 1) {
        fit_last_record(std::span{body}.subspan(records_at), star::SealRecord::head_size, 0, 0);
    }
    return copy(star::encode({number_at<std::uint16_t>(body, 0, 2), word, Bytes{body}.subspan(head),
                              dialect_of(model, star::Framing{star::candidates()})}));
}

// The panel's encoder is not used, since it cannot make every direction and control byte.
constexpr std::uint8_t panel_delimiter = 0xEB;
constexpr std::uint8_t panel_escape = 0xEC;
constexpr std::uint8_t panel_escaped_escape = 0xED;

ByteString without_escapes(Bytes bytes) {
    ByteString plain;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
        const bool is_pair =
            bytes[at] == panel_escape && at + 1 < bytes.size() &&
            (bytes[at + 1] == panel_escape || bytes[at + 1] == panel_escaped_escape);
        plain.push_back(!is_pair                      ? bytes[at]
                        : bytes[++at] == panel_escape ? panel_delimiter
                                                      : panel_escape);
    }
    return plain;
}

std::size_t nearest_unit_size(std::size_t size) {
    const std::size_t units = (size + panel::full_unit_size / 2) / panel::full_unit_size;
    return units > 0 ? std::min(units, panel::max_units) * panel::full_unit_size
           : size > panel::short_unit_size ? panel::bas_unit_size
                                           : panel::short_unit_size;
}

ByteString repair_panel(Bytes broken, Bytes model) {
    constexpr std::size_t head = 3;  // Direction, control and equipment.
    const panel::Dialect dialect = dialect_of(model, panel::Framing{panel::candidates()});
    ByteString plain = inside(without_escapes(broken), 1, 3, head, SIZE_MAX);
    plain.resize(head + nearest_unit_size(plain.size() - head));
    const std::uint16_t crc = panel::crcs[dialect.crc].of(
        {Bytes{&panel_delimiter, dialect.crc_from_start ? 1U : 0U}, plain});
    plain.push_back(crc & 0xFFU);
    plain.push_back(crc >> 8U);

    ByteString frame{panel_delimiter};
    for (const std::uint8_t byte : plain) {
        if (byte == panel_delimiter || byte == panel_escape) {
            frame.push_back(panel_escape);
            frame.push_back(byte == panel_delimiter ? panel_escape : panel_escaped_escape);
        } else {
            frame.push_back(byte);
        }
    }
    frame.push_back(panel_delimiter);
    return frame;
}

ByteString repair_starcom(Bytes broken, Bytes model) {
    ByteString messages = inside(broken, starcom::head_size, 0, 0, starcom::max_received_size);
    if (broken.size() != model.size()) {
        fit_last_record(messages, 2, 1, 2);
    }
    return copy(starcom::encode(messages));
}

}  // namespace

const std::array<WireForm, 4> wire_forms{{
    {"ipp", repair_ipp,
     [](Bytes bytes) { return frame_in(bytes, ipp::Framing{ipp::candidates()}).has_value(); }},
    {"star", repair_star,
     [](Bytes bytes) { return frame_in(bytes, star::Framing{star::candidates()}).has_value(); }},
    {"panel", repair_panel,
     [](Bytes bytes) { return frame_in(bytes, panel::Framing{panel::candidates()}).has_value(); }},
    {"starcom", repair_starcom,
     [](Bytes bytes) { return frame_in(bytes, starcom::Framing{}).has_value(); }},
}};

}  // namespace fuzz

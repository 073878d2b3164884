#include "rtio/protocols/ipp/codec.hpp"

#include <numeric>

namespace rtiod::ipp {
namespace {

constexpr std::array<std::uint8_t, 5> preamble{0xFF, 0xFF, 0xFF, 0xFF, 0xFE};

}  // namespace

std::uint16_t checksum(Bytes body, ChecksumFrom from) {
    constexpr std::array<std::size_t, 3> preamble_bytes{0, 1, preamble.size()};
    const Bytes before = Bytes{preamble}.last(preamble_bytes[static_cast<std::size_t>(from)]);
    return static_cast<std::uint16_t>(~std::accumulate(
        body.begin(), body.end(), std::accumulate(before.begin(), before.end(), 0U)));
}

Text<80> Dialect::keys() const {
    return Text<80>::of(R"(byte_order = "{}", checksum_from = "{}")",
                        byte_order_names[static_cast<std::size_t>(order)],
                        checksum_from_names[static_cast<std::size_t>(checksum_from)]);
}

Dialects candidates(std::optional<ByteOrder> order, std::optional<ChecksumFrom> from) {
    Dialects dialects;
    for (const ByteOrder o : {ByteOrder::big, ByteOrder::little}) {
        for (const ChecksumFrom f :
             {ChecksumFrom::destination, ChecksumFrom::delimiter, ChecksumFrom::header}) {
            if (order.value_or(o) == o && from.value_or(f) == f) {
                dialects.push_back({o, f});
            }
        }
    }
    return dialects;
}

Buffer<max_frame_size> encode(const Frame& frame) {
    const ByteOrder order = frame.dialect.order;
    Buffer<max_frame_size> bytes{preamble};
    bytes.add(frame.destination).add(frame.source);
    bytes.add(empty_length + frame.data.size(), 2, order).add(frame.function, 2, order);
    bytes.add(frame.data);
    bytes.add(checksum(bytes.view().subspan(preamble.size()), frame.dialect.checksum_from), 2,
              order);
    return bytes;
}

Finding Framing::examine(Bytes held, Frame& frame) const {
    auto start = std::search(held.begin(), held.end(), frame_start.begin(), frame_start.end());
    // With no start in sight, keep the header bytes that may yet become one.
    const bool started = start != held.end();
    while (!started && start != held.begin() && held.end() - start < 2 && start[-1] == 0xFF) {
        --start;
    }
    if (start != held.begin()) {
        return skip({held.begin(), start});
    }
    if (held.size() < start_size + head::length.end()) {
        return {};
    }

    const Bytes rest = held.subspan(start_size);
    const auto destination = head::destination.in<std::uint8_t>(rest);
    const auto source = head::source.in<std::uint8_t>(rest);
    if ((destination == master) == (source == master)) {
        return {Found::damage, start_size, "it is neither to nor from the master"};
    }
    std::string_view problem = "impossible length";
    bool incomplete = false;
    for (const Dialect& dialect : dialects) {
        const std::size_t length = head::length.in(rest, dialect.order);
        if (length < empty_length || length > empty_length + max_data_size) {
            continue;
        }
        if (rest.size() < length) {
            incomplete = true;
        } else if (checksum(rest.first(length - 2), dialect.checksum_from) ==
                   number_at(rest, length - 2, 2, dialect.order)) {
            frame = {destination, source, head::function.in<std::uint16_t>(rest, dialect.order),
                     rest.subspan(head::function.end(), length - empty_length), dialect};
            return {Found::frame, start_size + length};
        } else {
            problem = "wrong checksum";
        }
    }
    // Only the start is dropped: a frame that was cut short may have swallowed the next.
    return incomplete ? Finding{} : Finding{Found::damage, start_size, problem};
}

Text<17> NodeInfo::mac_text() const {
    return Text<17>::of("{:02X}:{:02X}:{:02X}:{:02X}:{:02X}:{:02X}", mac[0], mac[1], mac[2], mac[3],
                        mac[4], mac[5]);
}

std::optional<NodeInfo> decode_info(const Frame& frame) {
    if (frame.data.size() <= info_fixed_size ||
        frame.data.size() > info_fixed_size + max_tag_size + 1) {
        return std::nullopt;
    }
    NodeInfo info{number_at<std::uint16_t>(frame.data, 0, 2, frame.dialect.order),
                  {},
                  decode_tag(frame.data.subspan(info_fixed_size))};
    std::ranges::copy(frame.data.subspan(2, info.mac.size()), info.mac.begin());
    return info;
}

std::string_view decode_tag(Bytes data) {
    const std::string_view text = shm::as_text(data);
    return text.substr(0, std::min(text.find('\0'), max_tag_size));
}

Buffer<clock_size> encode_clock(const CivilTime& time) {
    Buffer<clock_size> data;
    for (const unsigned part :
         {time.month, time.day, time.year, time.weekday(), time.hour, time.minute, time.second}) {
        data.add(to_bcd(part));
    }
    return data;
}

CivilTime decode_clock(Bytes data) {
    return {2000 + from_bcd(data[2]), from_bcd(data[0]), from_bcd(data[1]),
            from_bcd(data[4]),        from_bcd(data[5]), from_bcd(data[6])};
}

}  // namespace rtiod::ipp

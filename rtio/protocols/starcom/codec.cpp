#include "rtio/protocols/starcom/codec.hpp"

namespace rtiod::starcom {

Finding Framing::examine(Bytes held, Frame& frame) {
    auto start = std::search(held.begin(), held.end(), signature.begin(), signature.end());
    // A last byte may be the first half of a signature.
    start -= start == held.end() && !held.empty() && held.back() == signature[0] ? 1 : 0;
    if (start != held.begin()) {
        return skip({held.begin(), start});
    }
    if (held.size() < head_size) {
        return {};
    }
    const std::size_t length = length_place.in(held, ByteOrder::little);
    if (length > max_received_size) {
        return {Found::damage, start_size, "impossible length"};
    }
    if (held.size() < head_size + length) {
        return {};
    }
    frame = held.subspan(head_size, length);
    return {Found::frame, head_size + length};
}

Buffer<Framing::max_size> encode(Bytes messages) {
    return Buffer<Framing::max_size>{signature}
        .add(messages.size(), 2, ByteOrder::little)
        .add(messages);
}

Buffer<Framing::max_size> encode_status(std::uint16_t point, std::uint8_t value) {
    Buffer<7> messages;
    messages.add(select_point).add(2).add(point, 2, ByteOrder::little);
    return encode(messages.add(alarm_status).add(1).add(value));
}

std::optional<std::uint16_t> Item::number() const {
    if (!value || value->empty() || value->size() > 2) {
        return std::nullopt;
    }
    return number_at<std::uint16_t>(*value, 0, value->size(), ByteOrder::little);
}

Item take_item(Bytes& rest) {
    if (rest.size() < 2 || rest.size() < 2U + rest[1]) {
        return {std::exchange(rest, {})};
    }
    const Bytes whole = rest.first(2U + rest[1]);
    rest = rest.subspan(whole.size());
    return {whole, whole.subspan(2)};
}

}  // namespace rtiod::starcom

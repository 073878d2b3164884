// The view of an event that has been built whole, as the rare kinds are.
#pragma once

#include "base/path_parts.hpp"
#include "clients/lib/attachment.hpp"
#include "rtio/watch.hpp"

namespace rtio::detail {

class ViewOfEvent {
public:
    /// `attachment` may be null unless it is a change.
    const EventView& show(Event event, const Attachment* attachment) {
        event_ = std::move(event);
        view_ = {event_.kind, event_.position.seq, event_.reading.time.value_or(Timestamp{}),
                 event_.point()};
        view_.whole = &event_;
        if (event_.kind != Event::Kind::change) {
            return view_;
        }
        if (const auto place = attachment->paths().find_point(view_.point);
            place && place->first_bit != 0) {
            view_.point = base::parent_of(view_.point);
            view_.bit = place->first_bit;
        }
        bytes_.clear();
        const PointInfo::Type type = std::visit(
            [this](const auto& value) { return this->put(value); }, event_.value().variant());
        view_.value = {event_.quality(), type, event_.reading.means_alarm, bytes_};
        return view_;
    }

private:
    using Type = PointInfo::Type;

    static Type put(std::monostate /*null*/) { return Type::flag; }
    Type put(bool flag) {
        bytes_.push_back(flag ? 1 : 0);
        return Type::flag;
    }
    Type put(std::int64_t number) {
        for (unsigned byte = 0; byte < sizeof number; ++byte) {
            bytes_.push_back(static_cast<std::uint8_t>(number >> 8 * byte));
        }
        return Type::number;
    }
    Type put(const std::string& text) {
        bytes_.assign(text.begin(), text.end());
        return Type::text;
    }
    Type put(const Bits& bits) {
        bytes_.resize(bits.empty() ? 1 : (bits.back() + 7) / 8);
        for (const unsigned bit : bits) {
            bytes_[(bit - 1) / 8] |= 1U << (bit - 1) % 8;
        }
        return Type::bits;
    }

    Event event_;
    std::vector<std::uint8_t> bytes_;
    EventView view_;
};

}  // namespace rtio::detail

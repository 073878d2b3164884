// What the decoder needs to know of one protocol. It finds frames with the service's own codec.
#pragma once

#include <memory>
#include <vector>

#include "rtio/core/protocol.hpp"
#include "rtio/core/scanner.hpp"
#include "rtio/core/time.hpp"

namespace decode {

using namespace std::chrono_literals;
using rtiod::Bytes;
using rtiod::Duration;
using rtiod::in_quotes;

/// What the front of a stream of bytes turned out to be.
struct Meaning {
    rtiod::Finding finding;
    std::string what;
    std::vector<std::pair<std::string, std::string>> fields;
    std::string rejected;  ///< Why the service would not take this frame; empty if it would.
    std::string dialect;   ///< As keys of the site file.
    /// For a request that a device answers: the same for all that ask the same thing of it.
    std::string question;
    /// The question whose earlier answers it makes out of date, if any.
    std::string outdates;
    /// Instead of a question, for one whose answer only repeats its number, which no two runs
    /// share: that answer.
    std::vector<std::uint8_t> acknowledgement;

    template <class... Args>
    void add(std::string key, fmt::format_string<Args...> format, Args&&... args) {
        fields.emplace_back(std::move(key), fmt::format(format, std::forward<Args>(args)...));
    }
    /// Unless there are none.
    void add_hex(std::string key, Bytes bytes);
};

/// Where those bytes stand.
struct Context {
    bool sent = false;   ///< By the service.
    bool timed = false;  ///< False for hex, whose direction and order of sides are unknown.
    /// From the writing of the last frame sent, to the first of these bytes and to the last.
    Duration since_sent{};
    Duration until_last{};
    std::size_t sent_size = 0;
    std::uint32_t baud = 0;
    Duration reply_window{};
    std::string dialect;  ///< The link's; empty while it has none.
};

class FrameDecoder {
public:
    virtual ~FrameDecoder() = default;
    virtual Meaning examine(Bytes held, const Context& context) = 0;
    /// Bytes that end a frame and stay held, since they may begin the next one too.
    virtual std::size_t shared_end() const { return 0; }
};

template <class ItsDecoder>
std::unique_ptr<FrameDecoder> make_decoder() {
    return std::make_unique<ItsDecoder>();
}

/// Examines in the link's dialect, and then in all the others: a frame that is sound in another is
/// the likeliest way for real equipment to differ from our reading of its documents.
template <class Framing>
Meaning examine_in_dialects(const Framing& all, Bytes held, const Context& context,
                            typename Framing::Frame& frame) {
    Framing own = all;
    rtiod::remove_where(own.dialects, [&](const auto& dialect) {
        return !context.dialect.empty() && !context.dialect.starts_with(dialect.keys().view());
    });
    held = held.first(std::min(held.size(), Framing::max_size));
    Meaning meaning{(own.dialects.empty() ? all : own).examine(held, frame)};
    if (meaning.finding.found == rtiod::Found::damage && !own.dialects.empty()) {
        const rtiod::Finding other = all.examine(held, frame);
        if (other.found != rtiod::Found::damage) {
            meaning.finding = other;
            // What we send in another is the search for the right one.
            meaning.rejected = context.sent ? "" : "it is in another dialect than the link";
        }
    }
    if (meaning.finding.found == rtiod::Found::frame) {
        meaning.dialect = frame.dialect.keys();
    }
    return meaning;
}

/// Gives a frame its reason for rejection, unless it has one.
inline void reject_if(bool condition, Meaning& meaning, std::string reason) {
    if (condition && meaning.rejected.empty()) {
        meaning.rejected = std::move(reason);
    }
}

std::string milliseconds(Duration duration);

}  // namespace decode

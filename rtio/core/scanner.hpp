// Finds frames in a stream of bytes, wherever the reads cut it and whatever lies between them.
#pragma once

#include "rtio/core/bytes.hpp"
#include "rtio/core/hand_over/archive.hpp"

namespace rtiod {

enum class Found { nothing, frame, damage };

/// What a framing makes of the front of the bytes held, and how many of them that uses up.
struct Finding {
    Found found = Found::nothing;
    std::size_t size = 0;
    std::string_view problem;
};

/// A Framing has a `Frame` type, a `max_size`, the `start_size` of the mark that begins a frame,
/// and `Finding examine(Bytes held, Frame&)`, which skips all that comes before such a mark.
template <class Framing>
class Scanner {
public:
    explicit Scanner(Framing initial = {}) : framing{std::move(initial)} {}

    /// Takes bytes from the front of `input` until it has something to report. Call it until it
    /// finds nothing. The frame is valid until the next call.
    Found next(Bytes& input, typename Framing::Frame& frame) {
        for (;;) {
            held_.drop_front(std::exchange(spent_, 0));
            Finding finding = framing.examine(held_, frame);
            if (finding.found == Found::nothing && finding.size == 0 &&
                std::exchange(abandoned_, false) && in_frame()) {
                // Only its start is dropped: it may have swallowed a whole frame.
                finding = {Found::damage, Framing::start_size, "the frame stops short"};
            }
            spent_ = finding.size;
            if (finding.found != Found::nothing) {
                problem_ = finding.problem;
                return finding.found;
            }
            if (spent_ == 0 && input.empty()) {
                return Found::nothing;
            }
            const std::size_t count = std::min(input.size(), held_.capacity() - held_.size());
            held_.add(input.first(count));
            input = input.subspan(count);
        }
    }

    /// Whether a frame has begun and not ended, once next() has found nothing.
    bool in_frame() const { return held_.size() >= spent_ + Framing::start_size; }
    /// Gives up on that frame, but on none that has begun behind it. Call next(), with no input,
    /// afterwards.
    void abandon() { abandoned_ = true; }
    void clear() {
        held_.clear();
        spent_ = 0;
    }
    /// What was wrong with the last damage.
    std::string_view problem() const { return problem_; }
    /// Not the framing.
    void carry(Archive& archive) { RTIO_CARRY(archive, held_, spent_, abandoned_); }

    Framing framing;

private:
    Buffer<Framing::max_size> held_;
    std::size_t spent_ = 0;
    bool abandoned_ = false;
    std::string_view problem_;
};

/// The finding for bytes that come before a frame's start.
inline Finding skip(Bytes stray) {
    return {std::ranges::all_of(stray, is_idle_byte) ? Found::nothing : Found::damage, stray.size(),
            "bytes outside any frame"};
}

}  // namespace rtiod

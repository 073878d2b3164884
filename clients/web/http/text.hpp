// Bytes on their way to browsers. Many connections may share one text.
#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace web {

using Text = std::shared_ptr<const std::string>;

/// The size of all that make_text() has made, which slow readers would otherwise grow without end.
inline std::atomic<std::size_t> text_in_use = 0;
/// Beyond this, stalled readers are dropped sooner and large answers are refused.
constexpr std::size_t text_budget = std::size_t{12} << 20U;
constexpr std::size_t large_text = std::size_t{256} << 10U;

inline Text make_text(std::string bytes) {
    text_in_use += bytes.size();
    return {new std::string{std::move(bytes)}, [](const std::string* text) {
                text_in_use -= text->size();
                delete text;
            }};
}

/// Collects a long text in pieces, so that it is never copied to grow, and each piece is freed as
/// soon as it has been sent.
class Pieces {
public:
    Pieces& operator+=(std::string_view more) {
        if (open_.size() + more.size() > piece_size) {
            close_piece();
            open_.reserve(piece_size);
        }
        open_ += more;
        return *this;
    }
    std::vector<Text> take() {
        close_piece();
        return std::move(closed_);
    }

private:
    static constexpr std::size_t piece_size = std::size_t{64} << 10U;

    void close_piece() {
        if (!open_.empty()) {
            closed_.push_back(make_text(std::exchange(open_, {})));
        }
    }

    std::string open_;
    std::vector<Text> closed_;
};

inline std::size_t size_of(const std::vector<Text>& texts) {
    std::size_t size = 0;
    for (const Text& text : texts) {
        size += text->size();
    }
    return size;
}

}  // namespace web

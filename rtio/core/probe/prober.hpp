// One protocol's part in the probe.
#pragma once

#include <functional>
#include <memory>

#include "rtio/core/probe/wire.hpp"
#include "rtio/core/protocol.hpp"
#include "rtio/core/scanner.hpp"

namespace rtiod::commission {

struct ProbeOptions {
    std::string protocol;    ///< Empty for any.
    std::uint32_t baud = 0;  ///< 0 for any.
    /// Of the STAR readers to ask.
    std::vector<std::uint16_t> addresses;
    Duration listen{};  ///< At each rate, for equipment that speaks first.
    /// Called as the work goes on, with the share of it that is done.
    std::function<void(double done, const std::string& doing)> progress = [](double, auto&) {};
};

struct Discovery {
    std::string summary;  ///< For people.
    std::string keys;     ///< What follows `name` and `port` in the link's table.
    std::string kind;     ///< The protocol's; the probe fills it in.
};

/// A line that remembers its rate, and whether anything but our own echo has arrived on it.
class Line {
public:
    explicit Line(Wire& wire) : wire_{wire} {}

    bool has_rate() const { return wire_.has_rate(); }
    bool set_baud(std::uint32_t baud);
    /// Sends `request`, if there is one, and returns what arrives within `window` of its end. A
    /// frame that is still arriving then is waited for.
    ByteString ask(Bytes request, Duration window);
    /// The rate at which something was first heard; 0 if nothing has been.
    std::uint32_t spoke_at() const { return spoke_at_; }
    /// The key `extra_delay_ms`, if the way to the devices needs it.
    std::string delay_key() const;

private:
    Wire& wire_;
    std::uint32_t baud_ = 0;
    std::uint32_t spoke_at_ = 0;
    Duration slowest_{};  ///< From the end of a request to the first byte after it.
};

/// Calls `take` with each sound frame among the bytes.
template <class Framing, class Take>
void for_each_frame(Framing framing, Bytes bytes, Take take) {
    Scanner<Framing> scanner{std::move(framing)};
    do {
        typename Framing::Frame frame;
        for (Found found; (found = scanner.next(bytes, frame)) != Found::nothing;) {
            if (found == Found::frame) {
                take(frame);
            }
        }
        scanner.abandon();
    } while (scanner.in_frame());
}

struct Guess {
    int rank = 0;  ///< The lowest are tried first, whatever their protocol.
    std::uint32_t baud = 0;
    std::size_t dialect = 0;
    std::uint16_t address = 0;
    Duration cost{};
    bool passive = false;  ///< It only listens.
};

class Prober {
public:
    virtual ~Prober() = default;

    virtual std::span<const std::uint32_t> rates() const = 0;
    virtual std::vector<Guess> guesses(std::uint32_t baud) const = 0;
    /// Whether its protocol has answered. The line has the guess's rate.
    virtual bool attempt(Line& line, const Guess& guess) = 0;
    /// Whether these bytes, which we did not ask for, are its controller's.
    virtual bool hears_controller(Bytes bytes) const = 0;
    /// After an attempt that succeeded: finds all else that the line can tell.
    virtual Discovery survey(Line& line, const Guess& found) = 0;
};

template <class ItsProber>
std::unique_ptr<Prober> make_prober(const ProbeOptions& options) {
    return std::make_unique<ItsProber>(options);
}

/// From a dialect's keys with commas between them.
std::string one_key_a_line(std::string_view keys);
/// The key `baud`, or behind a serial server a reminder to set it.
std::string baud_key(const Line& line, std::uint32_t baud);

}  // namespace rtiod::commission

// What the broker will not take. Many a broker says so only by hanging up, so the message that is
// to blame has to be found among those that were under way, and told from a bad network.
#pragma once

#include <map>
#include <set>

#include "clients/mqtt/outbox.hpp"

namespace mqtt {

class Refusals {
public:
    explicit Refusals(Retained& retained) : retained_{retained} {}

    /// It is to be sent with no other under way.
    bool suspects(const Message& message) const { return strikes_.contains(key_of(message)); }
    /// Sending it would only cost the connection again.
    bool foresees(const Message& message) const;
    /// Whether the broker holds an older value of a point that it has refused.
    bool leaves_old_values() const { return !outdated_.empty(); }

    void on_accepted(const Message& message);
    void on_refused(const Message& message);
    /// The connection was lost with it under way. Returns whether it is now known to be the cause.
    bool on_hang_up(const Message& message, bool was_alone);
    /// The broker may have been mended.
    void forget_hang_ups();

private:
    /// The points of one link that are equally deep. A broker's rules seldom tell them apart, and
    /// there may be thousands.
    struct Family {
        bool has_accepted = false;
        unsigned hang_ups = 0;
    };

    static std::string key_of(const Message& message);
    static std::string family_of(const Message& message);

    std::map<std::string, unsigned> strikes_;
    std::map<std::string, std::size_t> refused_sizes_;  ///< By topic; a shorter payload may pass.
    std::map<std::string, Family> families_;
    Retained& retained_;
    Topics outdated_;
};

}  // namespace mqtt

// Tells a telnet server from a raw one by the first bytes of a connection.
#pragma once

#include "rtio/io/telnet/codec.hpp"

namespace rtiod::telnet {

/// A raw connection may begin anywhere in a frame, so not every negotiation counts: FF FE 01 is
/// DONT ECHO, and also the end of an IPP header. A greeting is one or more with nothing before or
/// between them, of which one asks for an option that serial servers use. No frame begins so, and
/// a raw server that is taken for telnet gives itself away with its first unpaired FF.
class Greeting {
public:
    enum class Verdict : std::uint8_t { open, raw, telnet };

    /// Only while the verdict is open.
    Verdict take(std::uint8_t byte) {
        const std::size_t place = held_.size() % 3;
        held_.push_back(byte);
        const bool fits = place == 0   ? byte == iac
                          : place == 1 ? byte != iac && Verb{byte} >= Verb::will
                                       : byte <= highest_option;
        if (fits && place == 2) {
            asks_ = asks_ || is_usual_request(Verb{held_[held_.size() - 2]}, Option{byte});
            if (asks_ && held_.size() > 3) {
                return Verdict::telnet;
            }
        }
        if (fits && !is_full(held_)) {
            return Verdict::open;
        }
        return asks_ ? Verdict::telnet : Verdict::raw;
    }

    /// A server may make one request, and wait for the answer.
    bool is_one_request() const { return asks_ && held_.size() == 3; }
    /// All that has been taken.
    Bytes held() const { return held_; }
    void carry(Archive& archive) { RTIO_CARRY(archive, held_, asks_); }

private:
    /// Of those that are assigned in a row.
    static constexpr std::uint8_t highest_option = 49;

    static bool is_usual_request(Verb verb, Option option) {
        return (verb == Verb::will || verb == Verb::do_) &&
               (option == Option::binary || option == Option::echo ||
                option == Option::suppress_go_ahead || option == Option::com_port);
    }

    Buffer<24> held_;
    bool asks_ = false;
};

}  // namespace rtiod::telnet

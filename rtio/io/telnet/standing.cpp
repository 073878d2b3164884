#include "rtio/io/telnet/standing.hpp"

namespace rtiod::telnet {

bool Standing::is_sound() const {
    if (expected && !answered) {
        return false;
    }
    return !com_port || wanted_baud == 0 || (baud == wanted_baud && !other_framing);
}

Message Standing::text() const {
    if (expected && !answered) {
        return Message{
            "the serial server does not answer in telnet; if it is in raw mode, write "
            "tcp://HOST:PORT"};
    }
    if (!telnet) {
        return Message{"the serial server is in raw mode"};
    }
    Message text{"the serial server is in telnet mode, which rtio speaks"};
    text.append(binary ? "" : " (as text, since the server has not agreed to binary)");
    if (!com_port) {
        return text.append(", and keeps its own rate and framing");
    }
    if (wanted_baud == 0) {
        return text.append(", and takes the link's rate and framing (RFC 2217)");
    }
    if (is_sound()) {
        return text.add(", and has set the line to {} baud, 8N1 (RFC 2217)", wanted_baud);
    }
    if (!baud) {
        text.add(", but has not confirmed {} baud", wanted_baud);
    } else if (baud != wanted_baud) {
        text.add(", but runs the line at {} baud and not {}", *baud, wanted_baud);
    } else {
        text.append(", but has refused 8N1");
    }
    return text.append("; set that on the server itself");
}

}  // namespace rtiod::telnet

#include "tools/sim/telnet_server.hpp"

namespace sim {
namespace {

using namespace rtiod::telnet;

constexpr std::array<std::pair<Verb, Option>, 5> greeting{{{Verb::will, Option::suppress_go_ahead},
                                                           {Verb::do_, Option::suppress_go_ahead},
                                                           {Verb::will, Option::binary},
                                                           {Verb::do_, Option::binary},
                                                           {Verb::do_, Option::com_port}}};

}  // namespace

TelnetServer::TelnetServer() {
    for (const auto& [verb, option] : greeting) {
        put(encode(verb, option));
    }
}

ByteString TelnetServer::receive(Bytes bytes) {
    ByteString line;
    for (const std::uint8_t byte : bytes) {
        const Token token = parser_.take(byte);
        if (token.kind == Token::Kind::data) {
            line.push_back(token.byte);
        } else if (token.kind == Token::Kind::negotiation) {
            refuse_unless_offered(token.verb, token.option);
        } else if (token.kind == Token::Kind::setting) {
            confirm(token.setting, token.value);
        }
    }
    return line;
}

void TelnetServer::send(Bytes line) {
    for (const std::uint8_t byte : line) {
        put(encode(byte, true));
    }
}

void TelnetServer::refuse_unless_offered(Verb verb, Option option) {
    const Verb yes = verb == Verb::will ? Verb::do_ : Verb::will;
    if ((verb == Verb::will || verb == Verb::do_) &&
        std::ranges::find(greeting, std::pair{yes, option}) == greeting.end()) {
        put(encode(verb == Verb::will ? Verb::dont : Verb::wont, option));
    }
}

void TelnetServer::confirm(Setting setting, std::uint32_t value) {
    if (setting == Setting::baud) {
        baud_ = value != 0 ? value : baud_;
        put(encode(answer_to(setting), baud_));
    } else if (setting > Setting::baud && setting <= Setting::control) {
        // The simulated line is always 8N1 without flow control.
        put(encode(answer_to(setting), setting == Setting::data_size ? 8 : 1));
    }
}

}  // namespace sim

#include "rtio/io/telnet/codec.hpp"

namespace rtiod::telnet {
namespace {

constexpr std::uint8_t subnegotiation_end = 240;  ///< Also the lowest command.
constexpr std::uint8_t subnegotiation_begin = 250;

/// A subnegotiation whose end never comes must not swallow the line for good.
constexpr std::size_t most_parameters = 256;

std::size_t size_of(Setting setting) {
    return setting == Setting::baud || setting == answer_to(Setting::baud) ? 4 : 1;
}

}  // namespace

Token Parser::take(std::uint8_t byte) {
    switch (std::exchange(state_, State::data)) {
        case State::data:
            if (byte != iac) {
                return {Token::Kind::data, byte};
            }
            state_ = State::command;
            break;
        case State::command:
            return take_command(byte);
        case State::option:
            return {.kind = Token::Kind::negotiation, .verb = verb_, .option = Option{byte}};
        case State::parameters:
            if (byte == iac) {
                state_ = State::parameters_command;
            } else {
                add_parameter(byte);
            }
            break;
        case State::parameters_command:
            if (byte != iac) {
                return byte == subnegotiation_end ? end_parameters() : take_command(byte);
            }
            add_parameter(byte);
    }
    return {};
}

Token Parser::take_command(std::uint8_t byte) {
    if (byte == iac || byte < subnegotiation_end) {
        return {byte == iac ? Token::Kind::data : Token::Kind::stray, byte};
    }
    if (byte == subnegotiation_begin) {
        parameters_.clear();
        parameter_count_ = 0;
        state_ = State::parameters;
    } else if (Verb{byte} >= Verb::will) {
        verb_ = Verb{byte};
        state_ = State::option;
    }
    return {};
}

void Parser::add_parameter(std::uint8_t byte) {
    if (!is_full(parameters_)) {
        parameters_.push_back(byte);
    }
    state_ = ++parameter_count_ <= most_parameters ? State::parameters : State::data;
}

Token Parser::end_parameters() {
    if (parameter_count_ < 2 || Option{parameters_[0]} != Option::com_port) {
        return {};
    }
    const Setting setting{parameters_[1]};
    if (parameter_count_ != 2 + size_of(setting)) {
        return {};
    }
    return {.kind = Token::Kind::setting,
            .setting = setting,
            .value = number_at(parameters_, 2, size_of(setting))};
}

Buffer<3> encode(Verb verb, Option option) {
    return Buffer<3>{}.add(iac).add(std::uint8_t(verb)).add(std::uint8_t(option));
}

Buffer<14> encode(Setting setting, std::uint32_t value) {
    Buffer<14> bytes;
    bytes.add(iac).add(subnegotiation_begin);
    bytes.add(std::uint8_t(Option::com_port)).add(std::uint8_t(setting));
    for (std::size_t place = size_of(setting); place-- > 0;) {
        bytes.add(encode(static_cast<std::uint8_t>(value >> (8 * place)), true));
    }
    return bytes.add(iac).add(subnegotiation_end);
}

Buffer<2> encode(std::uint8_t byte, bool binary) {
    Buffer<2> bytes;
    bytes.push_back(byte);
    if (byte == iac || (byte == '\r' && !binary)) {
        bytes.push_back(byte == iac ? iac : 0);
    }
    return bytes;
}

}  // namespace rtiod::telnet

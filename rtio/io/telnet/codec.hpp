// Telnet's bytes (RFC 854) and those of its option for serial ports (RFC 2217), for either end of a
// connection. No I/O, no clock and no allocation.
#pragma once

#include "rtio/core/bytes.hpp"
#include "rtio/core/hand_over/archive.hpp"

namespace rtiod::telnet {

/// "Interpret as command". As data it is sent twice.
constexpr std::uint8_t iac = 255;

enum class Verb : std::uint8_t { will = 251, wont = 252, do_ = 253, dont = 254 };

enum class Option : std::uint8_t {
    binary = 0,             ///< RFC 856
    echo = 1,               ///< RFC 857
    suppress_go_ahead = 3,  ///< RFC 858
    com_port = 44,          ///< RFC 2217
};

/// What a client may set. The value 0 only asks. The server answers with the value in force.
enum class Setting : std::uint8_t { baud = 1, data_size, parity, stop_size, control };

constexpr Setting answer_to(Setting setting) {
    return Setting(static_cast<unsigned>(setting) + 100);
}

struct Token {
    enum class Kind : std::uint8_t {
        nothing,
        data,         ///< `byte`
        negotiation,  ///< `verb` and `option`
        setting,      ///< `setting` and `value`
        stray,        ///< IAC and then `byte`, which is no command. Telnet never sends that.
    };

    Kind kind{};
    std::uint8_t byte = 0;
    Verb verb{};
    Option option{};
    Setting setting{};
    std::uint32_t value = 0;
};

class Parser {
public:
    /// Commands that mean nothing to a serial line, such as NOP, are left out.
    Token take(std::uint8_t byte);
    /// Whether the last byte was an IAC that may yet turn out to be data.
    bool holds_iac() const {
        return state_ == State::command || state_ == State::parameters_command;
    }
    void carry(Archive& archive) {
        RTIO_CARRY(archive, state_, verb_, parameters_, parameter_count_);
    }

private:
    enum class State : std::uint8_t { data, command, option, parameters, parameters_command };

    Token take_command(std::uint8_t byte);
    void add_parameter(std::uint8_t byte);
    Token end_parameters();

    State state_ = State::data;
    Verb verb_{};
    Buffer<6> parameters_;  ///< The first of them, which is all of a setting.
    std::size_t parameter_count_ = 0;
};

Buffer<3> encode(Verb verb, Option option);
Buffer<14> encode(Setting setting, std::uint32_t value);
/// One byte of data. Outside binary mode a CR is followed by NUL.
Buffer<2> encode(std::uint8_t byte, bool binary);

}  // namespace rtiod::telnet

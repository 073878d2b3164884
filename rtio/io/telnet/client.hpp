// Our end of one connection to a serial server, raw or telnet: it turns the socket's bytes into the
// line's and back, and negotiates. No I/O, no clock and no allocation.
#pragma once

#include "rtio/core/port_spec.hpp"
#include "rtio/io/telnet/greeting.hpp"
#include "rtio/io/telnet/standing.hpp"

namespace rtiod::telnet {

class Client {
public:
    /// The most that one call of receive() takes, with what is held from earlier ones.
    static constexpr std::size_t most_received = 256;
    /// So many of the line's bytes fit into the output, whatever they are.
    static constexpr std::size_t most_sent = 2048;
    /// The silence after which a single request counts as a greeting.
    static constexpr Duration greeting_pause = 250ms;

    /// With a `baud` of 0 the server's settings are left alone.
    Client(const DialSpec& server, std::uint32_t baud, Time now);

    /// How many bytes the next receive() may be given.
    std::size_t room() const;
    /// The line's own bytes among these. They last until the next call, or as long as `bytes`.
    Bytes receive(Bytes bytes);
    void send(Bytes line);
    /// Takes effect once the server has agreed to RFC 2217, and else never.
    void set_baud(std::uint32_t baud, Time now);
    /// To be called several times a second, when nothing waits to be read.
    void on_tick(Time now);

    /// What is to be written to the socket. It stays in place until it is reported as written.
    Bytes output() const { return output_; }
    void on_written(std::size_t count) { output_.drop_front(count); }
    /// Output has been lost, so the connection must be given up.
    bool has_overflowed() const { return overflowed_; }

    /// Whether it is still unknown if the server is raw.
    bool awaits_greeting() const { return mode_ == Mode::undecided; }
    /// Whether all our requests have been answered, or have had their time.
    bool is_settled() const;
    Standing standing() const;
    /// Only while it has no output.
    void carry(Archive& archive);

private:
    enum class Mode : std::uint8_t { undecided, raw, telnet };
    /// RFC 1143's states, less those of an end that asks to turn an option off. We never do.
    enum class State : std::uint8_t { off, asked, on };
    struct Wanted {
        Option option;
        State ours = State::off;
        State theirs = State::off;

        void carry(Archive& archive) { RTIO_CARRY(archive, ours, theirs); }
    };

    /// Behind a raw server, a two-wire line returns our own requests, which would pass for answers.
    bool ends_echo(std::uint8_t byte);
    void take(std::uint8_t byte);
    void begin_telnet();
    void take_telnet(std::uint8_t byte);
    void take_data(std::uint8_t byte);
    void negotiate(Verb verb, Option option);
    void take_setting(Setting setting, std::uint32_t value);
    void send_settings();
    void put(Bytes bytes);

    const Wanted& binary() const { return wanted_[0]; }
    bool has_com_port() const { return wanted_[2].ours == State::on; }

    bool expected_;
    Duration patience_;
    Mode mode_ = Mode::undecided;
    Greeting greeting_;
    Time greeting_ends_ = never;
    Buffer<15> echo_;  ///< What is yet to come of one, while all so far fits it.
    Parser parser_;
    bool after_cr_ = false;

    std::array<Wanted, 3> wanted_{
        {{Option::binary}, {Option::suppress_go_ahead}, {Option::com_port}}};
    bool answered_ = false;
    unsigned answers_sent_ = 0;
    Time answers_due_;
    bool overdue_ = false;

    std::uint32_t wanted_baud_;
    std::optional<std::uint32_t> baud_;
    unsigned rates_unconfirmed_ = 0;
    bool other_framing_ = false;

    Buffer<most_received> line_;
    Buffer<2 * most_sent + 512> output_;
    bool overflowed_ = false;
};

}  // namespace rtiod::telnet

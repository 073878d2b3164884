#include "tests/fuzz/telnet_fuzzer.hpp"

#include "rtio/io/telnet/client.hpp"

namespace test {
namespace {

using namespace std::chrono_literals;
using rtiod::Bytes;
using rtiod::Telnet;
using rtiod::telnet::Client;
using ByteString = std::vector<std::uint8_t>;

void require(bool holds, const char* property) {
    if (!holds) {
        throw std::logic_error{property};
    }
}

struct Connection {
    explicit Connection(Telnet telnet) : client{{.telnet = telnet}, 9600, now} {}

    void hear(Bytes stream, std::size_t read_size, rtiod::Duration pause = {}) {
        while (!stream.empty()) {
            const Bytes part = stream.first(std::min({stream.size(), read_size, client.room()}));
            const Bytes heard = client.receive(part);
            require(heard.size() <= Client::most_received, "a read stays within its bound");
            line.insert(line.end(), heard.begin(), heard.end());
            stream = stream.subspan(part.size());
            client.on_tick(now += pause);
            drain();
        }
    }
    void drain() {
        require(!client.has_overflowed(), "output that is drained never overflows");
        written.insert(written.end(), client.output().begin(), client.output().end());
        client.on_written(client.output().size());
    }

    rtiod::Time now{};
    Client client;
    ByteString line;
    ByteString written;
};

void check_any_stream(Telnet telnet, Bytes stream, std::size_t read_size) {
    Connection whole{telnet};
    whole.hear(stream, SIZE_MAX);
    Connection split{telnet};
    split.hear(stream, read_size);
    require(whole.line == split.line && whole.written == split.written &&
                whole.client.standing() == split.client.standing(),
            "it makes no difference where reads end");
    require(!whole.written.empty() || whole.client.awaits_greeting() ||
                std::ranges::equal(whole.line, stream),
            "raw bytes pass unchanged");

    Connection slow{telnet};
    slow.hear(stream, read_size, 300ms);
    require(!slow.client.standing().text().empty(), "every state has words");
}

/// A two-wire line behind a raw server returns all that it is sent.
void check_echo_ends(Telnet telnet, Bytes stream) {
    Connection connection{telnet};
    connection.hear(stream, SIZE_MAX);
    for (int round = 0; !connection.written.empty(); ++round) {
        require(round < 100, "negotiation ends");
        connection.hear(std::exchange(connection.written, {}), SIZE_MAX);
    }
}

void check_round_trip(Bytes line, bool binary, std::size_t read_size) {
    const ByteString agreed{0xFF, 0xFD, 0x00, 0xFF, 0xFB, 0x00};
    const ByteString refused{0xFF, 0xFE, 0x00, 0xFF, 0xFC, 0x00};
    Connection connection{Telnet::expected};
    connection.hear(binary ? agreed : refused, SIZE_MAX);
    connection.written.clear();
    connection.client.send(line);
    connection.drain();
    connection.hear(std::exchange(connection.written, {}), read_size);
    require(std::ranges::equal(connection.line, line), "what is encoded is decoded");
}

}  // namespace

void fuzz_telnet(Bytes input) {
    if (input.empty()) {
        return;
    }
    const Telnet telnet = (input[0] & 1U) != 0 ? Telnet::expected : Telnet::if_greeted;
    const std::size_t read_size = 1 + (input[0] >> 2U);
    const Bytes stream = input.subspan(1, std::min(input.size() - 1, Client::most_sent));
    check_any_stream(telnet, stream, read_size);
    check_echo_ends(telnet, stream);
    check_round_trip(stream, (input[0] & 2U) != 0, read_size);
}

}  // namespace test

// What a serial server may send to rtio/io/telnet/, and what must hold whatever that is.
#include "rtio/io/telnet/client.hpp"
#include "tests/fuzz/target.hpp"

namespace fuzz {
namespace {

namespace telnet = rtiod::telnet;
using rtiod::Telnet;
using telnet::Client;
using telnet::iac;
using telnet::Option;
using telnet::Setting;
using telnet::Verb;

constexpr std::uint8_t begin_parameters = 250;
constexpr std::uint8_t end_parameters = 240;

struct Connection {
    explicit Connection(Telnet mode) : client{{.telnet = mode}, 9600, now} {}

    void hear(Bytes stream, std::size_t read_size, Duration pause = {}) {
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

/// Returns how many of the bytes were the line's.
unsigned check_any_stream(Telnet mode, Bytes stream, std::size_t read_size) {
    Connection whole{mode};
    whole.hear(stream, SIZE_MAX);
    Connection split{mode};
    split.hear(stream, read_size);
    require(whole.line == split.line && whole.written == split.written &&
                whole.client.standing() == split.client.standing(),
            "it makes no difference where reads end");
    require(!whole.written.empty() || whole.client.awaits_greeting() ||
                std::ranges::equal(whole.line, stream),
            "raw bytes pass unchanged");

    Connection slow{mode};
    slow.hear(stream.first(stream.size() / 2), read_size, 300ms);
    slow.client.set_baud(19200, slow.now);
    slow.hear(stream.subspan(stream.size() / 2), read_size, 300ms);
    require(!slow.client.standing().text().empty(), "every state has words");
    slow.client.on_tick(slow.now + 1min);
    slow.client.on_tick(slow.now + 2min);
    require(slow.client.is_settled() || slow.client.awaits_greeting(),
            "no answer is awaited for ever");
    return whole.line.size();
}

/// A two-wire line behind a raw server returns all that it is sent.
void check_echo_ends(Telnet mode, Bytes stream) {
    Connection connection{mode};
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

/// Doubles each IAC that stands alone.
ByteString escaped(Bytes bytes) {
    ByteString result;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
        result.insert(result.end(), bytes[at] == iac ? 2 : 1, bytes[at]);
        at += bytes[at] == iac && at + 1 < bytes.size() && bytes[at + 1] == iac ? 1 : 0;
    }
    return result;
}

/// Each step is one command or a run of data. The variant chooses the mode and the reads' size.
class TelnetTarget final : public Target {
public:
    std::vector<Script> seeds() override {
        const auto say = [](Bytes bytes) { return Step::of(Action::receive, bytes); };
        const auto confirm = [&](Setting setting, std::uint32_t value) {
            return say(encode(answer_to(setting), value));
        };
        const Step data = say(ByteString{0x02, iac, iac, '\r', 0x00, 0xFE, '\r', '\n'});
        const std::vector<std::vector<Step>> servers{
            {data},
            {say(encode(Verb::will, Option::echo)), data},
            {say(encode(Verb::dont, Option::binary)), say(encode(Verb::wont, Option::binary)),
             say(encode(Verb::dont, Option::com_port)), data},
            {say(encode(Verb::will, Option::suppress_go_ahead)),
             say(encode(Verb::do_, Option::suppress_go_ahead)),
             say(encode(Verb::will, Option::binary)), say(encode(Verb::do_, Option::binary)),
             say(encode(Verb::do_, Option::com_port)), confirm(Setting::data_size, 8),
             confirm(Setting::parity, 1), confirm(Setting::stop_size, 1),
             confirm(Setting::control, 1), confirm(Setting::baud, 9600), data}};
        std::vector<Script> seeds;
        for (const std::vector<Step>& steps : servers) {
            for (const std::uint8_t variant : {0, 11, 252, 253}) {
                seeds.push_back({variant, steps});
            }
        }
        return seeds;
    }

    unsigned run(const Script& script) override {
        const Telnet mode = (script.variant & 1U) != 0 ? Telnet::expected : Telnet::if_greeted;
        const std::size_t read_size = 1 + (script.variant >> 2U);
        ByteString stream;
        for (const Step& step : script.steps) {
            stream.insert(stream.end(), step.bytes.begin(), step.bytes.end());
        }
        stream.resize(std::min(stream.size(), Client::most_sent));
        check_echo_ends(mode, stream);
        check_round_trip(stream, (script.variant & 2U) != 0, read_size);
        return check_any_stream(mode, stream, read_size);
    }

    void repair(std::uint8_t /*variant*/, Bytes before, Step& step) const override {
        ByteString& bytes = step.bytes;
        if (before.size() < 3 || before[0] != iac || before[1] == iac) {
            bytes = escaped(bytes);
        } else if (before[1] == begin_parameters) {
            bytes.resize(std::max<std::size_t>(bytes.size(), 4));
            bytes = escaped(Bytes{bytes}.subspan(2, bytes.size() - 4));
            bytes.insert(bytes.begin(), {iac, begin_parameters});
            bytes.insert(bytes.end(), {iac, end_parameters});
        } else {
            bytes.resize(3);
            bytes[0] = iac;
            bytes[1] = static_cast<std::uint8_t>(Verb::will) + (bytes[1] + 1) % 4;
        }
    }
};

}  // namespace

std::unique_ptr<Target> make_telnet_target() {
    return std::make_unique<TelnetTarget>();
}

}  // namespace fuzz

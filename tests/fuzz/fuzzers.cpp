// The libFuzzer targets, of which RTIO_FUZZ_TARGET names one. An input is read as a script, so
// that every input means something. A finding is a sanitizer's report, an exception or a hang.
#include <fmt/format.h>

#include <cstdlib>
#include <cstring>
#include <set>

#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "rtio/protocols/star/codec.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "shm/command.hpp"
#include "tests/fuzz/telnet_fuzzer.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

#if FMT_VERSION / 10000 == 9
// Debian's libfmt has this too, but g++ and clang++ mangle its name differently.
template void fmt::detail::vformat_to<char>(buffer<char>&, string_view, format_args, locale_ref);
#endif

namespace test {
namespace {

namespace shm = rtio::shm;
namespace ipp = rtiod::ipp;
namespace panel = rtiod::panel;
namespace star = rtiod::star;
namespace starcom = rtiod::starcom;
using rtiod::Bytes;
using Texts = std::vector<std::string>;

constexpr unsigned max_steps = 64;

/// Hands out the fuzzer's bytes, and zeros once they are used up.
class Input {
public:
    explicit Input(Bytes all) : rest_{all} {}

    bool empty() const { return rest_.empty(); }
    Bytes take(std::size_t count) {
        const Bytes taken = rest_.first(std::min(count, rest_.size()));
        rest_ = rest_.subspan(taken.size());
        return taken;
    }
    template <class Number = std::uint8_t>
    Number number() {
        return static_cast<Number>(rest_.empty() ? 0 : shm::number_in(take(sizeof(Number))));
    }
    std::size_t below(std::size_t limit) {
        return (limit <= 256 ? number() : number<std::uint32_t>()) % limit;
    }
    /// True for one byte in eight, and never for zero.
    bool rarely() { return below(8) == 7; }
    template <class Number>
    Number mostly(Number usual) {
        return rarely() ? number<Number>() : usual;
    }
    template <class List>
    const auto& pick(const List& list) {
        return list[below(list.size())];
    }
    Bytes bytes(std::size_t max_size) { return take(below(max_size + 1)); }
    std::string text(std::size_t max_size) { return std::string{shm::as_text(bytes(max_size))}; }

private:
    Bytes rest_;
};

void require(bool condition, const char* otherwise) {
    if (!condition) {
        throw std::logic_error{otherwise};
    }
}

// Sites. Their pools and rings are small, so that a short script fills them.

constexpr const char* service_keys = "[service]\nevents = 64\n";

std::string ipp_site(const std::string& keys) {
    return ipp_link(keys) + ipp_devices(6);
}

std::string star_site(const std::string& keys) {
    return star_link(keys + "max_seals = 4") +
           "[star.opcodes]\nset = 0x98\ndeep_sleep = 0xA1\nhard_wakeup = 0xA2\n"
           "start_burst = 0xB8\nstart_burst_all = 0x38\n"
           "[[star.seal]]\nid = \"IADA01052719\"\n" +
           star_reader("r1", 1, "alerts = \"unsync\"\nverify_every_s = 5") +
           star_reader("r2", 2, "alerts = \"poll\"\nverify_every_s = 0");
}

std::string panel_site(const std::string& keys) {
    return panel_link(keys + "max_devices = 4\nsilence_s = 10");
}

std::string starcom_site(const std::string& keys) {
    return starcom_link(keys + "max_inputs = 4") + starcom_point(1, "s100/in/1");
}

/// The link, with every command allowed that it has.
std::string allowing_all(std::string (*link)(const std::string& keys)) {
    const rtiod::SiteConfig config = rtiod::parse_site("site.toml", link(""));
    std::set<std::string> guarded;
    for (const shm::Schema& schema : config.directory.schemas) {
        for (const shm::CommandSpec& command : schema.commands) {
            if (command.guarded) {
                guarded.insert(command.name);
            }
        }
    }
    std::string list;
    for (const std::string& name : guarded) {
        list += fmt::format("\"{}\", ", name);
    }
    return link(fmt::format("allow = [{}]\n", list));
}

std::string whole_site() {
    return service_keys + allowing_all(ipp_site) + allowing_all(star_site) +
           allowing_all(panel_site) + allowing_all(starcom_site) +
           zone("all", {"north/d1/cable_a/1-40", "yard/tampered", "fire/alarm"},
                "relays = [\"north/d5/relays/1\"]");
}

// Commands.

std::string argument_value(Input& input, const shm::Argument& argument) {
    static const Texts words{"IADA01052719",
                             "SIMA00000001",
                             "IADA01052719,SIMA00000002",
                             "x0123456789AB",
                             "all",
                             "now",
                             "1",
                             "1.0",
                             "2026-01-31",
                             "0xFFFFFFFF",
                             ""};
    if (input.rarely()) {
        return input.text(255);
    }
    switch (argument.type) {
        case shm::ArgumentType::flag:
            return input.below(2) == 0 ? "true" : "false";
        case shm::ArgumentType::number:
            return std::to_string(input.rarely()
                                      ? argument.max
                                      : std::min(argument.min + input.number(), argument.max));
        case shm::ArgumentType::hex:
            return hex_of(input.rarely() ? ByteString(argument.max, input.number())
                                         : input.bytes(128));
        case shm::ArgumentType::time:
            return fmt::format("20{:02}-02-28T23:59:59Z", input.below(100));
        case shm::ArgumentType::choice:
            return input.pick(argument.choices);
        case shm::ArgumentType::text:
            break;
    }
    return input.pick(words);
}

/// A request made from the directory's own description, so that most get past the checks.
std::string likely_request(Input& input, const World& world) {
    static const Texts keys{"IADA01052719", "SIMA00000001", "1/detection/1/1/1", "1"};
    const shm::Directory& directory = world.image().directory();
    const shm::Table& table = input.pick(directory.tables);
    const shm::Schema& schema = directory.schemas[input.pick(table.schemas)];
    std::string target = shm::join_path(table.path, table.pooled() ? input.pick(keys) : "");

    const Time deadline = world.now() + 10s - 40ms * input.number();
    shm::Request request{0, input.mostly(deadline.time_since_epoch().count())};
    std::deque<std::string> values;
    const auto add = [&](std::string_view key, std::string value) {
        request.argument_store.at(request.argument_count++) = {
            key, values.emplace_back(std::move(value))};
    };
    if (!schema.commands.empty() && !input.rarely()) {
        const shm::CommandSpec& command = input.pick(schema.commands);
        request.command = command.name;
        for (const shm::Argument& argument : command.arguments) {
            if (argument.required || input.below(2) == 1) {
                add(argument.name, argument_value(input, argument));
            }
        }
    } else if (!schema.fields.empty()) {
        target = shm::join_path(target, input.pick(schema.fields).name);
        target += fmt::format("/{}", input.below(18));
        request.command = shm::set_command;
        add("value", argument_value(input, {.type = shm::ArgumentType::flag}));
    }
    request.target = target;
    return shm::encode(request);
}

/// World itself refuses a second outcome.
void require_outcomes(World& world) {
    const auto answered = [&world] {
        return std::ranges::count(world.answers, "pending", &World::Answer::outcome) == 0;
    };
    if (!world.run_until(answered, 12s)) {
        world.stall(25h);  // Past the furthest deadline that the service grants.
        require(world.run_until(answered, 1h), "a command got no outcome");
    }
}

void fuzz_command(Input input) {
    static const std::string site = whole_site();
    World world{site};
    world.run(500ms * input.below(8));
    for (unsigned step = 0; step < max_steps / 4 && !input.empty(); ++step) {
        std::string message = input.rarely() ? input.text(600) : likely_request(input, world);
        if (input.rarely()) {
            const std::size_t at = input.below(message.size() + 1);
            const std::size_t removed = input.number();
            message.replace(at, removed, input.text(32));
        }
        // With nothing behind it, not even a string's zero, a read past its end is seen.
        world.queue_raw(std::vector<char>(message.begin(), message.end()));
        world.run(2ms * input.number());
    }
    require_outcomes(world);
}

// Frames with a right checksum. Where the input is zeros, each is what the service waits for.

/// What has crossed the line: the service's last write, and the last bytes from the simulator.
struct Traffic {
    Bytes asked;
    Bytes heard;
};

template <class Decoder, class Visit>
void for_each_frame(Decoder decoder, Bytes stream, Visit visit) {
    typename decltype(decoder.framing)::Frame frame;
    for (rtiod::Found found; (found = decoder.next(stream, frame)) != rtiod::Found::nothing;) {
        if (found == rtiod::Found::frame) {
            visit(frame);
        }
    }
}

/// A few changes to `data`, or something else altogether.
ByteString varied(Input& input, ByteString data, std::size_t max_size) {
    if (input.below(4) == 3) {
        const Bytes fresh = input.bytes(max_size);
        return {fresh.begin(), fresh.end()};
    }
    if (input.rarely()) {
        data.resize(input.below(max_size + 1));
    }
    for (std::size_t count = input.below(8); count > 0 && !data.empty(); --count) {
        const std::size_t at = input.below(data.size());
        data[at] = input.number();
    }
    return data;
}

std::string ipp_frame(Input& input, Traffic traffic) {
    const ipp::Decoder decoder{{ipp::candidates()}};
    ipp::Frame frame{ipp::master, 1};
    for_each_frame(decoder, traffic.asked, [&](const ipp::Frame& request) {
        frame = {ipp::master, request.destination, request.function, {}, request.dialect};
    });
    frame.destination = input.mostly(frame.destination);
    frame.source = input.mostly(frame.source);
    frame.function = input.mostly(frame.function);
    frame.dialect = input.rarely() ? input.pick(decoder.framing.dialects) : frame.dialect;
    ByteString data;
    for_each_frame(decoder, traffic.heard, [&](const ipp::Frame& real) {
        if (real.function == frame.function) {
            data.assign(real.data.begin(), real.data.end());
        }
    });
    data = varied(input, data, ipp::max_data_size);
    frame.data = data;
    return hex_of(encode(frame));
}

std::string star_frame(Input& input, Traffic traffic) {
    const star::Decoder decoder{{star::candidates()}};
    star::Frame frame{1};
    for_each_frame(decoder, traffic.asked, [&](const star::Frame& request) {
        frame = {request.address, request.word, {}, request.dialect};
    });
    frame.address = input.mostly(frame.address);
    frame.word = input.mostly<std::uint16_t>(frame.word | star::from_reader);
    frame.dialect = input.rarely() ? input.pick(decoder.framing.dialects) : frame.dialect;
    ByteString data(4);
    for_each_frame(decoder, traffic.heard, [&](const star::Frame& real) {
        if (real.code() == frame.code()) {
            frame.word = real.word;
            data.assign(real.data.begin(), real.data.end());
        }
    });
    frame.word ^= input.below(4) * star::is_error;  // The next bit up is `in_packets`.
    data = varied(input, data, star::max_data_size);
    frame.data = data;
    return hex_of(encode(frame, !input.rarely()));
}

std::string panel_frame(Input& input, Traffic traffic) {
    constexpr std::array unit_sizes{panel::full_unit_size, panel::bas_unit_size,
                                    panel::short_unit_size};
    const panel::Decoder decoder{{panel::candidates()}};
    panel::Frame frame{.equipment = 2};
    for_each_frame(decoder, traffic.asked, [&](const panel::Frame& sent) { frame = sent; });
    frame.to_panel = input.rarely();
    frame.type = static_cast<panel::FrameType>(input.below(3));
    frame.equipment = input.mostly(frame.equipment);
    frame.serial = input.mostly<std::uint16_t>(frame.serial + input.below(3));
    frame.dialect = input.rarely() ? input.pick(decoder.framing.dialects) : frame.dialect;
    const panel::Body usual = panel::Notice{
        panel::device_status,
        {1, 1, 1, 1 + input.number() % 8U, 1},
        input.number(),
        {2026, 1, 31}}.encode();
    ByteString body = varied(input, {usual.begin(), usual.end()}, usual.size());
    body.resize(input.pick(unit_sizes) - panel::short_unit_size);
    frame.body = panel::Body{body};
    return hex_of(encode(frame));
}

std::string starcom_frame(Input& input, Traffic /*traffic*/) {
    const std::uint8_t point = input.number();
    const auto usual = starcom::encode_status(point, input.number());
    return hex_of(starcom::encode(varied(input, {usual.begin() + starcom::head_size, usual.end()},
                                         starcom::max_received_size)));
}

// A codec with its machine.

struct Protocol {
    std::string site;
    std::string (*frame)(Input&, Traffic);
    Texts orders;  ///< For the simulator, beside those that any line takes.
};

enum class Step { wait, bytes, frame, reply, command, line, order, mishap, count };

void suffer_mishap(Input& input, World& world) {
    if (input.rarely()) {
        require_outcomes(world);
        world.stop();
        world.restart();
    } else if (input.rarely()) {
        world.disk_error = world.disk_error == 0 ? EIO : 0;
    } else {
        const unsigned root = input.number();
        world.stall(2ms * root * root);
    }
}

void play(Input input, const Protocol& protocol) {
    constexpr std::size_t remembered = 1024;
    static const Texts line_orders{"drop {} 100%", "drop {} 0", "cut {}",     "mend {}",
                                   "unplug {}",    "plug {}",   "echo {} on", "echo {} off",
                                   "truncate {}",  "repeat {}", "deafen {}",  "delay {} 130"};
    ByteString heard;
    World world{service_keys + protocol.site};
    world.on_delivery = [&heard](rtiod::LinkId /*link*/, Bytes bytes) {
        heard.insert(heard.end(), bytes.begin(), bytes.end());
    };
    const std::string& link = world.config().links[0]->name;
    const auto receive_frame = [&] {
        const Bytes asked = world.sent.empty() ? Bytes{} : world.sent.back().bytes;
        world.receive(
            protocol.frame(input, {asked, Bytes{heard}.last(std::min(heard.size(), remembered))}));
    };
    bool plugged = true;  // A closed port delivers nothing.

    for (unsigned step = 0; step < max_steps && !input.empty(); ++step) {
        const auto kind = static_cast<Step>(input.below(static_cast<std::size_t>(Step::count)));
        if (kind == Step::bytes && plugged) {
            world.receive(hex_of(input.bytes(400)));
        } else if (kind == Step::frame && plugged) {
            receive_frame();
        } else if (kind == Step::reply && plugged) {
            // Ahead of the simulator's own.
            world.run_until([&, before = world.sent.size()] { return world.sent.size() > before; },
                            2s);
            world.run(1ms * input.below(32));
            receive_frame();
        } else if (kind == Step::command) {
            world.queue_raw(likely_request(input, world));
        } else if (kind == Step::line) {
            const std::string& order = input.pick(line_orders);
            world.sim(fmt::format(fmt::runtime(order), link));
            plugged = order.starts_with("plug") || (plugged && !order.starts_with("unplug"));
        } else if (kind == Step::order) {
            world.sim(input.pick(protocol.orders));
        } else if (kind == Step::mishap) {
            suffer_mishap(input, world);
        } else {
            const unsigned root = input.number();
            world.run(64us * root * root);
        }
    }
    require_outcomes(world);
}

void fuzz_ipp(Input input) {
    static const Protocol protocol{
        allowing_all(ipp_site),
        ipp_frame,
        {"alarm north/d1/cable_a/17-19 1", "offline north/d1", "online north/d1",
         "offline north/d5", "online north/d5", "power-cycle north/d5", "jam north/d6 1",
         "clock north/d1 off", "add north 2 rom8", "dialect north little header"}};
    play(input, protocol);
}

void fuzz_star(Input input) {
    static const Protocol protocol{
        allowing_all(star_site),
        star_frame,
        {"seals yard/r1 3", "seal yard/r2 IADA01052719", "tamper yard/IADA01052719",
         "remove yard/IADA01052719", "offline yard/r1", "online yard/r1", "param yard/r1 thw1 30",
         "radio-error yard/r1 1", "radio-error yard/r1 0",
         "dialect yard kermit little channel_last no-address"}};
    play(input, protocol);
}

void fuzz_panel(Input input) {
    static const Protocol protocol{
        allowing_all(panel_site),
        panel_frame,
        {"alarm fire/1/detection/1/1/1", "clear fire/1/detection/1/1/1", "devices fire 5 1",
         "bas fire 1 7", "serial fire 65535", "offline fire", "online fire",
         "dialect fire kermit start 0 long"}};
    play(input, protocol);
}

void fuzz_starcom(Input input) {
    static const Protocol protocol{
        allowing_all(starcom_site), starcom_frame, {"input s100 1 1", "input s100 1 0"}};
    play(input, protocol);
}

// The image reader.

struct alignas(shm::cache_line) CacheLine {
    std::array<std::byte, shm::cache_line> bytes;
};

/// The image of a site that has been busy, and where its parts begin.
struct Specimen {
    Specimen() {
        World world{service_keys + ipp_link() + ipp_devices(1) + panel_site("") + starcom_site("")};
        world.run(3s);
        for (const char* order : {"alarm north/d1/cable_a/17-19", "alarm fire/1/detection/1/1/1",
                                  "input s100 1 1", "unplug s100"}) {
            world.sim(order);
            world.run(1s);
        }
        world.command("fire/1/detection/1/1/1 forget");

        const shm::Header& header = world.image().header();
        lines.resize(header.size / sizeof(CacheLine));
        std::memcpy(lines.data(), &header, header.size);
        parts = {0};
        for (const shm::Table& table : world.image().directory().tables) {
            parts.push_back(table.offset);
        }
        for (std::size_t cell = 0; cell < header.event_capacity; ++cell) {
            parts.push_back(header.events_offset + cell * sizeof(shm::EventRing::Cell));
        }
    }

    std::vector<CacheLine> lines;
    std::vector<std::size_t> parts;
};

std::size_t place_to_damage(Input& input, const Specimen& specimen) {
    const std::size_t word = input.below(32) * sizeof(shm::Word);
    switch (input.below(4)) {
        case 0:
            return word;  // In the header.
        case 1:
            return input.pick(specimen.parts) + word + input.below(sizeof(shm::Word));
        default:
            return input.below(specimen.lines.size() * sizeof(CacheLine));
    }
}

void damage(Input& input, const Specimen& specimen, std::span<std::byte> memory) {
    const auto rest = memory.subspan(std::min(place_to_damage(input, specimen), memory.size()));
    // Numbers near the ends of their range are the likeliest to do harm.
    const std::uint64_t value =
        input.rarely() ? input.number<std::uint64_t>()
                       : static_cast<std::uint64_t>(std::int64_t{input.number<std::int8_t>()});
    const auto bytes = std::as_bytes(std::span{&value, 1});
    std::copy_n(bytes.begin(), std::min(std::size_t{1} << input.below(4), rest.size()),
                rest.begin());
}

void look_up(const shm::Image& image, const std::string& path) {
    const shm::Paths paths{image.directory()};
    paths.could_select(path);
    paths.find_record(path);
    if (const auto point = paths.find_point(path)) {
        std::uint32_t hint = 0;
        shm::Record record;
        rtio::detail::find_record(image, point->record, hint, record);
    }
}

void fuzz_image(Input input) {
    static const Specimen specimen;
    static const Texts paths{"",          "north",           "north/d1/cable_a/10-20",
                             "s100/in/1", "fire/1/bas_mode", "fire/1/detection/1/1/1/status"};
    // On the heap and of the exact size, so that a read past its end is seen.
    std::vector<CacheLine> lines = specimen.lines;
    const auto memory = std::as_writable_bytes(std::span{lines});
    const std::string path = input.rarely() ? input.text(64) : input.pick(paths);
    const auto after = input.rarely() ? std::nullopt : std::optional{input.below(128)};
    const std::size_t cut = input.rarely() ? input.below(memory.size()) : 0;
    for (std::size_t count = input.below(16); count > 0; --count) {
        damage(input, specimen, memory);
    }
    try {
        const shm::Image image{memory.first(memory.size() - cut)};
        look_up(image, path);
        const rtio::detail::Selection selection{{path}};
        rtio::detail::Follower follower{image, selection, true, after};
        // The rest of the damage is done under the reader's feet.
        for (unsigned step = 0; step < max_steps && !input.empty(); ++step) {
            damage(input, specimen, memory);
            follower.poll();
        }
        while (follower.poll()) {
        }
        follower.snapshot(true);
        read_all(image, selection, true);
    } catch (const shm::BadImage&) {
        return;  // The one way to refuse an image.
    }
}

using Target = void (*)(Input);

Target chosen_target() {
    const std::map<std::string, Target> targets{
        {"ipp", fuzz_ipp},
        {"star", fuzz_star},
        {"panel", fuzz_panel},
        {"starcom", fuzz_starcom},
        {"command", fuzz_command},
        {"image", fuzz_image},
        {"telnet", [](Input input) { fuzz_telnet(input.take(SIZE_MAX)); }}};
    const char* name = std::getenv("RTIO_FUZZ_TARGET");
    const auto found = targets.find(name == nullptr ? "" : name);
    if (found == targets.end()) {
        fmt::print(stderr,
                   "set RTIO_FUZZ_TARGET to ipp, star, panel, starcom, command, image or telnet\n");
        std::_Exit(2);
    }
    return found->second;
}

}  // namespace
}  // namespace test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const test::Target target = test::chosen_target();
    target(test::Input{{data, size}});
    return 0;
}

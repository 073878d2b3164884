// Writes a script as a capture or as hex, and reads the file as rtio-decode does.
#include <fmt/ranges.h>
#include <sys/mman.h>
#include <unistd.h>

#include <iostream>

#include "base/toml/text_file.hpp"
#include "tests/fuzz/site_target.hpp"
#include "tools/decode/transcript.hpp"

namespace fuzz {
namespace {

using capture_format::Kind;

/// A variant's lowest two bits choose the protocol, and the next two this.
enum class Form { capture, capture_with_protocol, hex, hex_with_protocol };

std::uint8_t variant_of(std::size_t protocol, Form form) {
    return protocol + wire_forms.size() * static_cast<std::size_t>(form);
}

const WireForm& wire_of(std::uint8_t variant) {
    return wire_forms[variant % wire_forms.size()];
}

void append_words(std::string& file, std::initializer_list<std::uint32_t> words) {
    file.append(reinterpret_cast<const char*>(std::data(words)), 4 * words.size());
}

std::string packet_of(Kind kind, std::string_view payload) {
    const capture_format::Head head{.kind = kind, .baud = 38400};
    return std::string{reinterpret_cast<const char*>(&head), sizeof head}.append(payload);
}

std::string capture_of(const Script& script) {
    std::string file;
    append_words(file, {0xA1B2C3D4, 0x00040002, 0, 0, 65535, capture_format::link_type});
    std::uint64_t time_ms = 1'769'846'400'000;
    for (const Step& step : script.steps) {
        if (step.action == Action::wait) {
            time_ms += step.number(2);
        } else if (step.action != Action::file) {
            const std::string packet =
                step.action == Action::packet
                    ? std::string{step.text()}
                    : packet_of(step.action == Action::send ? Kind::sent : Kind::received,
                                step.text());
            const auto size = static_cast<std::uint32_t>(packet.size());
            append_words(file, {static_cast<std::uint32_t>(time_ms / 1000),
                                static_cast<std::uint32_t>(time_ms % 1000 * 1000), size, size});
            file += packet;
        }
    }
    return file;
}

/// As Wireshark saves it: a section, an interface and one packet.
std::string pcapng_of(std::string packet) {
    const auto size = static_cast<std::uint32_t>(packet.size());
    packet.resize((packet.size() + 3) / 4 * 4);
    const auto block_size = static_cast<std::uint32_t>(32 + packet.size());
    std::string file;
    append_words(file, {0x0A0D0D0A, 28, 0x1A2B3C4D, 1, UINT32_MAX, UINT32_MAX, 28});
    append_words(file, {1, 20, capture_format::link_type, 65535, 20});
    append_words(file, {6, block_size, 0, 0x00060000, 0, size, size});
    append_words(file.append(packet), {block_size});
    return file;
}

std::string hex_of(const Script& script) {
    constexpr std::string_view digits = "0123456789ABCDEF";
    std::string text;
    for (const Step& step : script.steps) {
        if (step.action == Action::send || step.action == Action::receive) {
            for (const std::uint8_t byte : step.bytes) {
                text += {digits[byte / 16], digits[byte % 16]};
            }
            text += '\n';
        }
    }
    return text;
}

Step description_of(const WireForm& wire, std::string_view dialect) {
    return Step::of(
        Action::packet,
        packet_of(Kind::description,
                  fmt::format("link=a\nprotocol={}\nreply_window_us=30000\ndialect={}\n",
                              wire.protocol, dialect)));
}

/// Each way to write a file, around one frame.
void add_files(std::vector<Script>& seeds, std::uint8_t variant, const Step& frame) {
    const std::string source =
        fmt::format("0x{:02x} # A frame\r\n", fmt::join(frame.bytes, ", 0x"));
    std::string utf16 = "\xFF\xFE";
    for (const char letter : fmt::format("{:02X}h\n", fmt::join(frame.bytes, "h-"))) {
        utf16 += {letter, '\0'};
    }
    for (const std::string& file : {source, utf16, capture_of({variant, {frame}}),
                                    pcapng_of(packet_of(Kind::received, frame.text()))}) {
        seeds.push_back({variant, {Step::of(Action::file, file)}});
    }
}

/// The warnings about files that are cut off would fill the log.
class QuietErrors {
public:
    ~QuietErrors() { std::cerr.rdbuf(before_); }

private:
    std::streambuf* before_ = std::cerr.rdbuf(nullptr);
};

class DecoderTarget final : public Target {
public:
    std::vector<Script> seeds() override {
        constexpr std::ptrdiff_t most_steps = 16;
        std::vector<Script> seeds;
        for (std::size_t protocol = 0; protocol < wire_forms.size(); ++protocol) {
            const WireForm& wire = wire_forms[protocol];
            SiteTarget site{wire.protocol};
            for (const Script& story : site.seeds()) {
                // It is at its end that a story differs from the others.
                const std::vector<Step> traffic = site.traffic_of(story);
                Script& seed = seeds.emplace_back(Script{
                    variant_of(protocol, Form(seeds.size() % 4)),
                    {traffic.end() - std::min(std::ssize(traffic), most_steps), traffic.end()}});
                seed.steps.insert(seed.steps.begin(), description_of(wire, dialect_of(wire, seed)));
                seed.steps.push_back(
                    Step::of(Action::packet, packet_of(Kind(2 + seeds.size() % 3), "1")));
            }
            const Step frame =
                *std::ranges::find(seeds.back().steps, Action::receive, &Step::action);
            add_files(seeds, variant_of(protocol, Form::capture_with_protocol), frame);
        }
        return seeds;
    }

    unsigned run(const Script& script) override {
        const auto form = Form(script.variant / wire_forms.size() % 4);
        const auto file = std::ranges::find(script.steps, Action::file, &Step::action);
        unsigned frames = 0;
        read(file != script.steps.end() ? std::string{file->text()}
             : form >= Form::hex        ? hex_of(script)
                                        : capture_of(script),
             form == Form::capture || form == Form::hex ? "" : wire_of(script.variant).protocol,
             [&](const decode::Item& item) {
                 frames += item.meaning.finding.found == rtiod::Found::frame ? 1 : 0;
                 require(!item.meaning.what.empty(), "a line of the transcript says nothing");
             });
        return frames;
    }

    void repair(std::uint8_t variant, Bytes before, Step& step) const override {
        if (step.action == Action::send || step.action == Action::receive) {
            step.bytes = wire_of(variant).repair(step.bytes, before);
        }
    }

private:
    void read(const std::string& content, std::string_view protocol,
              const std::function<void(const decode::Item&)>& emit) const {
        require(ftruncate(file_.get(), std::ssize(content)) == 0 &&
                    pwrite(file_.get(), content.data(), content.size(), 0) == std::ssize(content),
                "the file cannot be written");
        const QuietErrors quiet;
        try {
            decode::Transcript transcript{std::string{protocol}, emit};
            decode::read_recording(path_,
                                   [&](const decode::Packet& packet) { transcript.take(packet); });
            transcript.finish();
        } catch (const rtio::config::ConfigError& error) {
            // The one way to refuse a file. A leak of descriptors would have it refuse them all.
            require(std::string_view{error.what()}.find(std::strerror(EMFILE)) == std::string::npos,
                    "files are left open");
        }
    }

    /// That of the first frame, as a capture's description gives it.
    std::string dialect_of(const WireForm& wire, const Script& script) const {
        std::string dialect;
        read(capture_of(script), wire.protocol, [&](const decode::Item& item) {
            dialect = dialect.empty() ? item.meaning.dialect : dialect;
        });
        return dialect;
    }

    rtio::base::Fd file_{memfd_create("recording", MFD_CLOEXEC)};
    std::string path_ = fmt::format("/proc/self/fd/{}", file_.get());
};

}  // namespace

std::unique_ptr<Target> make_decoder_target() {
    return std::make_unique<DecoderTarget>();
}

}  // namespace fuzz

#include <fmt/ranges.h>

#include <filesystem>
#include <rtio/value.hpp>

#include "base/command_line.hpp"
#include "base/program.hpp"
#include "rtio/core/json.hpp"
#include "tools/decode/replay.hpp"
#include "tools/decode/transcript.hpp"

namespace decode {
namespace {

class Printer {
public:
    bool json = false;
    bool with_bytes = false;

    void print(const Item& item) {
        const bool is_traffic = item.kind == Kind::sent || item.kind == Kind::received;
        // How long the line had been quiet; for a reply, since the request was written.
        const auto gap = item.begin && last_end_ && is_traffic
                             ? std::optional{*item.begin - *last_end_}
                             : std::nullopt;
        last_end_ = is_traffic ? item.end : last_end_;
        json ? print_json(item, gap) : print_text(item, gap);
        std::cout.flush();
    }

private:
    void print_text(const Item& item, std::optional<Duration> gap) {
        const Meaning& meaning = item.meaning;
        if (!meaning.dialect.empty() &&
            std::exchange(dialect_, meaning.dialect) != meaning.dialect) {
            std::cout << "# " << dialect_ << '\n';
        }
        if (item.begin) {
            std::cout << fmt::format("{} {:>10} {} ", rtio::format_time(*item.begin).substr(11, 15),
                                     gap ? "+" + milliseconds(std::max(*gap, Duration{})) : "",
                                     item.kind == Kind::sent       ? '>'
                                     : item.kind == Kind::received ? '<'
                                                                   : '-');
        }
        std::cout << meaning.what;
        for (const auto& [key, value] : meaning.fields) {
            std::cout << ' ' << key << '=' << value;
        }
        if (item.begin != item.end && item.begin && item.end) {
            std::cout << " (took " << milliseconds(*item.end - *item.begin) << ')';
        }
        std::cout << (meaning.rejected.empty() ? "" : "  REJECTED: ") << meaning.rejected << '\n';
        if (!item.bytes.empty() && (with_bytes || !meaning.rejected.empty())) {
            std::cout << fmt::format("    {:02X}\n", fmt::join(item.bytes, " "));
        }
    }

    static void print_json(const Item& item, std::optional<Duration> gap) {
        std::vector<char> buffer(65536 + 2 * item.bytes.size());
        rtiod::Json line{buffer};
        if (item.begin && item.end) {
            line.text("time", rtio::format_time(*item.begin))
                .number("duration_us", (*item.end - *item.begin) / 1us);
            line.text("direction", item.kind == Kind::sent       ? "sent"
                                   : item.kind == Kind::received ? "received"
                                                                 : "none");
        }
        if (gap) {
            line.number("gap_us", *gap / 1us);
        }
        line.text("frame", item.meaning.what).begin_list("fields");
        for (const auto& [key, value] : item.meaning.fields) {
            line.begin_object().text(key, value).end_object();
        }
        line.end_list().text("dialect", item.meaning.dialect).hex("hex", item.bytes);
        std::cout << (item.meaning.rejected.empty() ? line
                                                    : line.text("rejected", item.meaning.rejected))
                         .finish()
                  << '\n';
    }

    std::optional<WallTime> last_end_;
    std::string dialect_;
};

/// A word that is no file and could be no hex was meant as a file.
bool names_a_file(const std::string& word) {
    std::error_code ignored;
    return word == "-" || std::filesystem::exists(word, ignored) ||
           word.find_first_of("./") != std::string::npos;
}

int run(int argc, char** argv) {
    std::vector<std::string> input;
    std::string protocol;
    std::string site_file;
    Printer printer;
    CLI::App app{"Prints the frames of a capture, or of bytes in hex.", "rtio-decode"};
    app.add_option("INPUT", input,
                   "A capture, a file of hex, - for the standard input, or the hex itself")
        ->required();
    app.add_option("--protocol", protocol, "Default: the capture's, or the one that fits the hex")
        ->check(CLI::IsMember(rtiod::kinds_with<rtiod::DecoderPart>()));
    CLI::Option* json = app.add_flag("--json", printer.json, "One JSON object a frame");
    app.add_flag("--bytes", printer.with_bytes,
                 "Show every frame's bytes, not only the rejected ones'");
    app.add_option("--replay", site_file,
                   "Run the capture through this site, and print its points' changes")
        ->type_name("SITE_FILE")
        ->excludes(json);
    app.set_version_flag("--version", "rtio-decode " RTIO_VERSION);
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    const auto read = [&](const std::function<void(const Packet&)>& take) {
        if (input.size() == 1 && names_a_file(input[0])) {
            read_recording(input[0], take);
        } else {
            take(parse_hex_text("the arguments", fmt::format("{}", fmt::join(input, " "))));
        }
    };
    if (site_file.empty()) {
        Transcript transcript{protocol, [&](const Item& item) { printer.print(item); }};
        read([&](const Packet& packet) { transcript.take(packet); });
        transcript.finish();
    } else {
        std::vector<Packet> packets;
        read([&](const Packet& packet) { packets.push_back(packet); });
        replay(rtiod::load_site(site_file), packets, std::cout);
    }
    return std::cout.flush() ? 0 : 1;
}

}  // namespace
}  // namespace decode

int main(int argc, char** argv) {
    return rtio::base::run_program("rtio-decode", [&] { return decode::run(argc, argv); });
}

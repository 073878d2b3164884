#include "tools/decode/recording.hpp"

#include <pcap/pcap.h>

#include <charconv>
#include <iostream>
#include <memory>
#include <sstream>

#include "base/toml/text_file.hpp"

namespace decode {
namespace {

using rtio::config::ConfigError;

/// The first byte of a pcap file, in either order and at either resolution.
bool may_begin_capture(int byte) {
    return byte == 0xD4 || byte == 0xA1 || byte == 0x4D;
}

void read_capture(const std::string& path, FILE* file,
                  const std::function<void(const Packet&)>& take) {
    std::array<char, PCAP_ERRBUF_SIZE> error{};
    const std::unique_ptr<pcap_t, void (*)(pcap_t*)> pcap{pcap_fopen_offline(file, error.data()),
                                                          pcap_close};
    if (pcap == nullptr) {
        throw ConfigError{fmt::format("{}: neither a capture nor hex: {}", path, error.data())};
    }
    if (pcap_datalink(pcap.get()) != capture_format::link_type) {
        throw ConfigError{path + ": not a capture of rtio's; make one with rtioctl capture"};
    }
    pcap_pkthdr* header = nullptr;
    const u_char* data = nullptr;
    int result = 0;
    while ((result = pcap_next_ex(pcap.get(), &header, &data)) == 1) {
        capture_format::Head head;
        std::memcpy(static_cast<void*>(&head), data,
                    std::min<std::size_t>(header->caplen, sizeof head));
        if (header->caplen < sizeof head || head.version != capture_format::version) {
            throw ConfigError{
                fmt::format("{}: it has a packet of format {}, and this program reads format {}",
                            path, head.version, capture_format::version)};
        }
        // Beyond that, a damaged time would overflow.
        const auto seconds = std::clamp<std::int64_t>(header->ts.tv_sec, 0, UINT32_MAX);
        take({head.kind,
              WallTime{1s * seconds + 1us * (header->ts.tv_usec % 1'000'000)},
              head.baud,
              {data + sizeof head, data + header->caplen}});
    }
    if (result != PCAP_ERROR_BREAK) {
        std::cerr << "warning: " << path
                  << " is cut off or damaged from here on: " << pcap_geterr(pcap.get()) << '\n';
    }
}

}  // namespace

Description parse_description(Bytes text) {
    Description description;
    std::istringstream lines{std::string{rtio::shm::as_text(text)}};
    for (std::string key; std::getline(lines, key, '=');) {
        std::getline(lines, description[key]);
    }
    return description;
}

void read_recording(const std::string& path, const std::function<void(const Packet&)>& take) {
    std::unique_ptr<FILE, int (*)(FILE*)> file{
        path == "-" ? stdin : std::fopen(path.c_str(), "rbe"), std::fclose};
    if (file == nullptr) {
        throw ConfigError{fmt::format("{}: {}", path, std::strerror(errno))};
    }
    const int first = std::ungetc(std::fgetc(file.get()), file.get());
    if (may_begin_capture(first)) {
        read_capture(path, file.release(), take);
        return;
    }
    std::string text;
    std::array<char, 65536> chunk{};
    while (const std::size_t size = std::fread(chunk.data(), 1, chunk.size(), file.get())) {
        text.append(chunk.data(), size);
    }
    if (std::ferror(file.get()) != 0) {
        throw ConfigError{fmt::format("{}: {}", path, std::strerror(errno))};
    }
    // What Wireshark saves: pcapng.
    if (text.starts_with("\n\r\r\n")) {
        read_capture(path, fmemopen(text.data(), text.size(), "rb"), take);
    } else {
        take(parse_hex_text(path, rtio::config::normalise_text(path, text)));
    }
}

Packet parse_hex_text(const std::string& name, std::string_view text) {
    Packet packet;
    std::istringstream lines{std::string{text}};
    unsigned number = 0;
    for (std::string line; ++number, std::getline(lines, line);) {
        line.resize(std::min(line.find('#'), line.size()));
        std::ranges::replace_if(
            line, [](char c) { return c == ',' || c == ':' || c == '-'; }, ' ');
        std::istringstream words{line};
        for (std::string word; words >> word;) {
            std::string_view digits = word;
            digits.remove_prefix(digits.starts_with("0x") || digits.starts_with("0X") ? 2 : 0);
            digits.remove_suffix(digits.ends_with('h') || digits.ends_with('H') ? 1 : 0);
            do {
                std::uint8_t& byte = packet.bytes.emplace_back();
                if (digits.size() < 2 ||
                    std::from_chars(digits.data(), digits.data() + 2, byte, 16).ptr !=
                        digits.data() + 2) {
                    std::ranges::replace_if(
                        word, [](unsigned char c) { return c < ' ' || c >= 0x7F; }, '?');
                    throw ConfigError{fmt::format("{}:{}: \"{:.40}\" is not pairs of hex digits",
                                                  name, number, word)};
                }
                digits.remove_prefix(2);
            } while (!digits.empty());
        }
    }
    if (packet.bytes.empty()) {
        throw ConfigError{name + ": there are no bytes to decode"};
    }
    return packet;
}

}  // namespace decode

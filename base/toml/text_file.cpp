#include "base/toml/text_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>

#include <array>
#include <cstring>
#include <memory>

#include "base/posix.hpp"

namespace rtio::config {
namespace {

using namespace std::string_view_literals;

const char* encoding_of(std::string_view bytes) {
    if (bytes.starts_with("\xFF\xFE\0\0"sv)) {
        return "UTF-32LE";
    }
    if (bytes.starts_with("\0\0\xFE\xFF"sv)) {
        return "UTF-32BE";
    }
    // Without a mark, the zero half of the first ASCII character tells.
    if (bytes.starts_with("\xFF\xFE") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) {
        return "UTF-16LE";
    }
    if (bytes.starts_with("\xFE\xFF") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) {
        return "UTF-16BE";
    }
    return "UTF-8";
}

std::string to_utf8(const std::string& name, std::string input) {
    const char* encoding = encoding_of(input);
    iconv_t opened = iconv_open("UTF-8", encoding);
    if (reinterpret_cast<std::intptr_t>(opened) == -1) {
        throw ConfigError{fmt::format("{}: cannot read {} here; save it as UTF-8", name, encoding)};
    }
    const std::unique_ptr<void, int (*)(iconv_t)> converter{opened, iconv_close};
    std::string output(input.size() * bad_byte_mark.size(), '\0');
    char* in = input.data();
    char* out = output.data();
    std::size_t in_left = input.size();
    std::size_t out_left = output.size();
    while (in_left > 0 && iconv(opened, &in, &in_left, &out, &out_left) == SIZE_MAX) {
        if (encoding != "UTF-8"sv) {
            throw ConfigError{fmt::format("{}: is not valid {}; save it as UTF-8", name, encoding)};
        }
        out += bad_byte_mark.copy(out, out_left);
        out_left -= bad_byte_mark.size();
        ++in;
        --in_left;
    }
    output.resize(output.size() - out_left);
    return output;
}

}  // namespace

std::string read_file(const std::string& path) {
    const base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)};
    std::string bytes;
    std::array<char, 65536> chunk{};
    for (;;) {
        const ssize_t size = file ? read(file.get(), chunk.data(), chunk.size()) : -1;
        if (size < 0) {
            throw ConfigError{fmt::format("{}: {}", path, strerrordesc_np(errno))};
        }
        if (size == 0) {
            return bytes;
        }
        bytes.append(chunk.data(), static_cast<std::size_t>(size));
        if (bytes.size() > max_file_size) {
            throw ConfigError{
                fmt::format("{}: is larger than the limit of {} MiB", path, max_file_size >> 20U)};
        }
    }
}

std::string normalise_text(const std::string& name, std::string_view bytes) {
    const std::string utf8 = to_utf8(name, std::string{bytes});
    std::string_view rest = utf8;
    // Old DOS editors end a file with Ctrl-Z.
    rest.remove_suffix(rest.ends_with('\x1A') ? 1 : 0);
    std::string text;
    for (std::size_t number = 1; !rest.empty(); ++number) {
        // Joining files leaves a mark at the start of a later line too.
        while (rest.starts_with("\xEF\xBB\xBF")) {
            rest.remove_prefix(3);
        }
        const std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
        if (line.size() > max_line_size) {
            throw ConfigError{fmt::format("{}:{}: the line is longer than the limit of {} bytes",
                                          name, number, max_line_size)};
        }
        text.append(line).append(1, '\n');
        rest.remove_prefix(line.size());
        rest.remove_prefix(std::min<std::size_t>(rest.starts_with("\r\n") ? 2 : 1, rest.size()));
    }
    return text;
}

}  // namespace rtio::config

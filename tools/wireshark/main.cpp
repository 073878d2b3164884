// Puts the dissector for Wireshark together, when rtio is built: the common part, and then each
// protocol's own with the tables of its codec.
#include <fmt/core.h>

#include <filesystem>
#include <fstream>

#include "base/toml/text_file.hpp"
#include "clients/rtioctl/capture_format.hpp"
#include "rtio/core/decode/lua.hpp"
#include "rtio/core/protocol.hpp"

namespace {

using decode::Lua;
using rtio::config::read_file;

Lua capture_tables() {
    using capture_format::Head;
    using capture_format::Kind;
    return Lua::table({
        {"version", capture_format::version},
        {"head_size", sizeof(Head)},
        {"head", Lua::places({{"version", offsetof(Head, version)},
                              {"kind", offsetof(Head, kind)},
                              {"baud", offsetof(Head, baud), sizeof(Head::baud)}})},
        {"kinds", Lua::map(std::map<unsigned, std::string_view>{
                      {unsigned(Kind::received), "received"},
                      {unsigned(Kind::sent), "sent"},
                      {unsigned(Kind::opened), "opened"},
                      {unsigned(Kind::closed), "closed"},
                      {unsigned(Kind::lost), "lost"},
                      {unsigned(Kind::description), "description"}})},
    });
}

/// Takes the output, the common part, and each protocol's dissector.lua.
int run(std::span<char*> files) {
    std::ofstream out{files[0]};
    out << fmt::format("-- Generated for rtio {}.\nlocal capture = {}\n\n{}", RTIO_VERSION,
                       capture_tables().text(), read_file(files[1]));
    for (const std::filesystem::path file : files.subspan(2)) {
        for (const auto& [kind, part] : rtiod::registered<rtiod::DecoderPart>()) {
            if (file.parent_path().filename() == kind) {
                out << fmt::format("\ndefine(\"{}\", {}, function(...)\n{}end)\n", kind,
                                   part->dissector_tables(), read_file(file));
            }
        }
    }
    return out.flush() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    return rtio::base::run_program("make-dissector", [&] {
        return argc < 3 ? 2 : run({argv + 1, argv + argc});
    });
}

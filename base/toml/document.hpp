// A TOML file as a plain tree, which keeps the parser's headers out of the rest of the build.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/toml/text_file.hpp"

namespace rtio::config {

constexpr unsigned max_nesting = 8;

struct Node {
    enum class Kind { table, list, text, integer, real, flag, other };
    using Id = std::uint32_t;

    Kind kind = Kind::table;
    std::string key;  ///< Empty for an element of a list.
    std::uint32_t line = 1;
    std::string text;
    std::int64_t integer = 0;  ///< Also a flag's value.
    double real = 0;
    std::vector<Node> children;  ///< In the order of the file.

    Id id = 0;                ///< Unique in its document, from 1.
    bool is_mended = false;   ///< It stands for a value that could not be parsed.
    bool is_excused = false;  ///< It has been complained of, and reads as absent or as a stand-in.
};

/// `name` is for messages. Throws ConfigError.
Node parse_document(const std::string& name, std::string_view bytes);

/// By their lines.
using Complaints = std::multimap<std::uint32_t, std::string>;

/// Goes on after a line that it can mend or leave out. Nullopt if there is one that it cannot.
std::optional<Node> parse_mending(const std::string& name, std::string_view bytes,
                                  Complaints& complaints);

}  // namespace rtio::config

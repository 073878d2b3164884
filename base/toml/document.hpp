// A TOML file as a plain tree, which keeps the parser's headers out of the rest of the build.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/toml/text_file.hpp"

namespace rtio::config {

constexpr unsigned max_nesting = 8;

struct Node {
    enum class Kind { table, list, text, integer, real, flag, other };

    Kind kind = Kind::table;
    std::string key;  ///< Empty for an element of a list.
    std::uint32_t line = 1;
    std::string text;
    std::int64_t integer = 0;  ///< Also a flag's value.
    double real = 0;
    std::vector<Node> children;  ///< In the order of the file.
};

/// `name` is for messages. Throws ConfigError.
Node parse_document(const std::string& name, std::string_view bytes);

}  // namespace rtio::config

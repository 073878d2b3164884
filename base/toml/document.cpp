#include "base/toml/document.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>
#include <boost/algorithm/string.hpp>

#include <algorithm>
#include <array>
#include <set>

namespace rtio::config {
namespace {

struct Lookalike {
    std::string_view bytes;
    std::string_view advice;
};

constexpr std::string_view curly = R"(the line has curly quotes; type straight ones (") instead)";
constexpr std::string_view not_utf8 = "the text is not UTF-8; save the file as UTF-8";

// What word processors and web pages put in place of what was typed.
constexpr auto lookalikes = std::to_array<Lookalike>({
    {"\u201C", curly},
    {"\u201D", curly},
    {"\u201E", curly},
    {"\u2018", curly},
    {"\u2019", curly},
    {"\u00A0", "the line has a non-breaking space; type an ordinary one instead"},
    {"\u200B", "the line has an invisible zero-width space; type the line anew"},
    {"\u2013", "the line has a dash; type a minus sign (-) instead"},
    {bad_byte_mark, not_utf8},
});

std::string_view line_of(std::string_view text, std::uint32_t number) {
    for (; number > 1; --number) {
        text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
    }
    return text.substr(0, text.find('\n'));
}

/// A line that is `key = value`, without its comment.
struct Assignment {
    static std::optional<Assignment> in(std::string_view line) {
        const std::string_view code = line.substr(0, line.find('#'));
        const std::size_t start = code.find_first_not_of(" \t");
        const std::size_t end = code.find_first_of(" \t=", start);
        const std::size_t equals = code.find('=');
        if (equals == std::string_view::npos || start >= end) {
            return std::nullopt;
        }
        std::string_view value = code.substr(equals + 1);
        value.remove_prefix(std::min(value.find_first_not_of(" \t"), value.size()));
        return Assignment{code.substr(start, end - start),
                          value.substr(0, value.find_last_not_of(" \t") + 1)};
    }

    /// The value with quotes around each word, if that is all that it lacks; else empty.
    std::string quoted() const {
        const bool is_list = value.starts_with('[') && value.ends_with(']');
        const std::string_view words = is_list ? value.substr(1, value.size() - 2) : value;
        const auto is_plain = [](unsigned char c) {
            return c >= ' ' && c < 0x7F &&
                   std::string_view{"\"'[]{}\\"}.find(c) == std::string::npos;
        };
        if (words.empty() || !std::ranges::all_of(words, is_plain) || is_mistyped_scalar(words)) {
            return "";
        }
        std::vector<std::string> parts{std::string{words}};
        if (is_list) {
            boost::split(parts, words, boost::is_any_of(","));
        }
        for (std::string& part : parts) {
            part = '"' + boost::trim_copy(part) + '"';
        }
        const std::string joined = boost::join(parts, ", ");
        return is_list ? '[' + joined + ']' : joined;
    }

    /// As 08, 1,5, 30s or True, which quotes would not cure. An IP address is text.
    static bool is_mistyped_scalar(std::string_view word) {
        return boost::iequals(word, "true") || boost::iequals(word, "false") ||
               (std::string_view{"+-0123456789"}.find(word[0]) != std::string::npos &&
                std::ranges::count(word, '.') < 3 && word.find(':') == std::string::npos);
    }

    std::string_view key;
    std::string_view value;
};

bool is_redefinition(const toml::parse_error& error) {
    return error.description().find("redefine") != std::string_view::npos;
}

std::string explain(const toml::parse_error& error, std::string_view line) {
    const std::string_view code = line.substr(0, line.find('#'));
    for (const auto& [bytes, advice] : lookalikes) {
        if (code.find(bytes) != std::string_view::npos) {
            return fmt::format("{} ({})", advice, error.description());
        }
    }
    const auto assignment = Assignment::in(line);
    if (!assignment) {
        return std::string{error.description()};
    }
    const bool is_of_value = error.description().find("key") == std::string_view::npos ||
                             error.description().find("comment or whitespace") != std::string::npos;
    const std::string quoted = is_of_value ? assignment->quoted() : "";
    return quoted.empty() ? fmt::format("{:.40}: {}", assignment->key, error.description())
                          : fmt::format("{0:.40}: text needs quotes; write {0:.40} = {1:.200}",
                                        assignment->key, quoted);
}

/// What can stand in for a line that does not parse. Nullopt if its value may go on in the next.
std::optional<std::string> mended(const toml::parse_error& error, std::string_view line) {
    const auto assignment = Assignment::in(line);
    const auto count = [line](char c) { return std::ranges::count(line, c); };
    if (!assignment || count('[') != count(']') || count('{') != count('}') ||
        line.find(R"(""")") != std::string_view::npos) {
        return std::nullopt;
    }
    if (is_redefinition(error)) {
        return "";
    }
    // No key takes a date.
    const std::string quoted = assignment->quoted();
    return fmt::format("{} = {}", assignment->key, quoted.empty() ? "1970-01-01" : quoted);
}

Node convert(const std::string& name, const toml::node& from, std::string key, unsigned depth) {
    Node node{Node::Kind::other, std::move(key), std::max(from.source().begin.line, 1U)};
    if (depth > max_nesting) {
        throw ConfigError{
            fmt::format("{}:{}: nested deeper than the limit of {}", name, node.line, max_nesting)};
    }
    if (const auto* table = from.as_table()) {
        node.kind = Node::Kind::table;
        for (const auto& [child_key, child] : *table) {
            node.children.push_back(convert(name, child, std::string{child_key.str()}, depth + 1));
        }
        std::ranges::stable_sort(node.children, {}, &Node::line);
    } else if (const auto* list = from.as_array()) {
        node.kind = Node::Kind::list;
        for (const toml::node& child : *list) {
            node.children.push_back(convert(name, child, "", depth + 1));
        }
    } else if (const auto* text = from.as_string()) {
        node.kind = Node::Kind::text;
        node.text = text->get();
        if (node.text.find(bad_byte_mark) != std::string::npos) {
            throw ConfigError{fmt::format("{}:{}: {}: {}", name, node.line, node.key, not_utf8)};
        }
    } else if (const auto* integer = from.as_integer()) {
        node.kind = Node::Kind::integer;
        node.integer = integer->get();
        node.real = static_cast<double>(node.integer);
    } else if (const auto* real = from.as_floating_point()) {
        node.kind = Node::Kind::real;
        node.real = real->get();
    } else if (const auto* flag = from.as_boolean()) {
        node.kind = Node::Kind::flag;
        node.integer = flag->get() ? 1 : 0;
    }
    return node;
}

void number(Node& node, Node::Id& last, const std::set<std::uint32_t>& mended_lines) {
    node.id = ++last;
    node.is_mended = node.kind != Node::Kind::table && mended_lines.contains(node.line);
    for (Node& child : node.children) {
        number(child, last, mended_lines);
    }
}

}  // namespace

std::optional<Node> parse_mending(const std::string& name, std::string_view bytes,
                                  Complaints& complaints) {
    constexpr std::size_t max_mended_lines = 20;
    std::string text = normalise_text(name, bytes);
    for (std::set<std::uint32_t> tried; tried.size() < max_mended_lines;) {
        try {
            Node root = convert(name, toml::parse(text), "", 0);
            Node::Id last = 0;
            number(root, last, tried);
            return root;
        } catch (const toml::parse_error& error) {
            const std::uint32_t at = error.source().begin.line;
            if (!tried.insert(at).second) {
                break;
            }
            const std::string_view line = line_of(text, at);
            complaints.emplace(at, fmt::format("{}:{}: {}", name, at, explain(error, line)));
            const std::optional<std::string> other = mended(error, line);
            if (!other) {
                break;
            }
            text.replace(line.data() - text.data(), line.size(), *other);
        }
    }
    return std::nullopt;
}

Node parse_document(const std::string& name, std::string_view bytes) {
    Complaints complaints;
    std::optional<Node> root = parse_mending(name, bytes, complaints);
    if (!complaints.empty()) {
        throw ConfigError{complaints.begin()->second};
    }
    return std::move(*root);
}

}  // namespace rtio::config

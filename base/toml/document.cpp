#include "base/toml/document.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <array>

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

std::string explain(const toml::parse_error& error, std::string_view text) {
    const std::string_view line = line_of(text, error.source().begin.line);
    const std::string_view code = line.substr(0, line.find('#'));
    for (const auto& [bytes, advice] : lookalikes) {
        if (code.find(bytes) != std::string_view::npos) {
            return fmt::format("{} ({})", advice, error.description());
        }
    }
    const std::size_t start = code.find_first_not_of(" \t");
    const std::size_t end = code.find_first_of(" \t=", start);
    const bool has_key = code.find('=') != std::string_view::npos && start < end;
    return has_key ? fmt::format("{:.40}: {}", code.substr(start, end - start), error.description())
                   : std::string{error.description()};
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

}  // namespace

Node parse_document(const std::string& name, std::string_view bytes) {
    const std::string text = normalise_text(name, bytes);
    try {
        return convert(name, toml::parse(text), "", 0);
    } catch (const toml::parse_error& error) {
        throw ConfigError{
            fmt::format("{}:{}: {}", name, error.source().begin.line, explain(error, text))};
    }
}

}  // namespace rtio::config

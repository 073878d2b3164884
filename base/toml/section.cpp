#include "base/toml/section.hpp"

#include <fmt/ranges.h>
#include <boost/algorithm/string/predicate.hpp>

#include <algorithm>
#include <cctype>

#include "base/nearest.hpp"

namespace rtio::config {

using Kind = Node::Kind;

std::string Place::say(std::string_view text) const {
    return fmt::format("{}:{}: {}: {}", file, line, key, text);
}

void Place::fail(std::string_view problem, Mistake::Kind kind, const std::string& meant) const {
    throw Mistake{say(problem), line, origin, kind, meant};
}

Section::Section(std::string file, const Node& node, std::string path)
    : file_{std::move(file)}, node_{&node}, path_{std::move(path)} {}

void Section::only(const Words& keys) const {
    for (const Node& child : node_->children) {
        if (std::ranges::find(keys, child.key) == keys.end()) {
            const std::string meant = base::nearest(child.key, keys);
            place(child.key, child)
                .fail(fmt::format("unknown key; {}the keys here are {}",
                                  meant.empty() ? "" : "did you mean " + meant + "? If not, ",
                                  fmt::join(keys, ", ")),
                      Mistake::Kind::unknown_key, meant);
        }
    }
}

Place Section::place(std::string_view key) const {
    Place found = own_place(key);
    found.origin.may_follow = true;
    return found;
}

std::string Section::text(std::string_view key, std::optional<std::string_view> fallback) const {
    if (const Node* node = find(key)) {
        return text_of(key, *node);
    }
    if (!fallback && !is_excused(key)) {
        own_place(key).fail("missing; this key is required");
    }
    return fallback ? std::string{*fallback} : fmt::format("{}{}", stand_in, node_->id);
}

std::int64_t Section::number(std::string_view key, std::int64_t min, std::int64_t max,
                             std::optional<std::int64_t> fallback) const {
    if (const Node* node = find(key)) {
        return number_of(key, *node, min, max);
    }
    if (!fallback && !is_excused(key)) {
        own_place(key).fail(fmt::format("missing; give a number from {} to {}", min, max));
    }
    return fallback.value_or(min);
}

bool Section::flag(std::string_view key, bool fallback) const {
    const Node* node = find(key);
    if (node != nullptr && node->kind != Kind::flag) {
        own_place(key).fail("must be true or false, without quotes");
    }
    return node != nullptr ? node->integer != 0 : fallback;
}

std::chrono::nanoseconds Section::seconds(std::string_view key, double min, double max,
                                          double fallback) const {
    const Node* node = find(key);
    if (node != nullptr && !((node->kind == Kind::integer || node->kind == Kind::real) &&
                             node->real >= min && node->real <= max)) {
        own_place(key).fail(
            fmt::format("must be a number of seconds from {} to {}, without quotes", min, max));
    }
    return std::chrono::round<std::chrono::nanoseconds>(
        std::chrono::duration<double>{node != nullptr ? node->real : fallback});
}

std::size_t Section::choice(std::string_view key, const Words& choices,
                            std::optional<std::size_t> fallback) const {
    const Node* node = find(key);
    if (node == nullptr && (fallback || is_excused(key))) {
        return fallback.value_or(0);
    }
    std::string problem = "missing";
    if (node != nullptr) {
        const std::string word =
            node->kind == Kind::integer ? std::to_string(node->integer) : node->text;
        for (std::size_t i = 0; i < choices.size(); ++i) {
            if (boost::iequals(choices[i], word)) {
                return i;
            }
        }
        problem = word.empty() ? "not valid" : fmt::format("\"{:.40}\" is not valid", word);
    }
    own_place(key).fail(fmt::format("{}; the choices are {}", problem, fmt::join(choices, ", ")),
                        fallback ? Mistake::Kind::choice : Mistake::Kind::required_choice);
}

std::string Section::name() const {
    std::string name = text("name");
    const auto fits = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
    if (name.empty() || name.size() > 32 || !std::ranges::all_of(name, fits) ||
        std::isalpha(static_cast<unsigned char>(name[0])) == 0) {
        own_place("name").fail(
            fmt::format("\"{:.40}\" is not a valid name; use a letter, then up to 31 letters, "
                        "digits, _ or -, and put free text into `label`",
                        name));
    }
    return name;
}

std::vector<Located> Section::texts(std::string_view key) const {
    std::vector<Located> texts;
    for (const Node& element : elements(key)) {
        texts.push_back({text_of(key, element), place(key, element)});
    }
    return texts;
}

std::vector<std::int64_t> Section::numbers(std::string_view key, std::int64_t min,
                                           std::int64_t max) const {
    std::vector<std::int64_t> numbers;
    for (const Node& element : elements(key)) {
        numbers.push_back(number_of(key, element, min, max));
    }
    return numbers;
}

std::vector<Section> Section::tables(std::string_view key) const {
    std::vector<Section> tables;
    for (const Node& element : elements(key)) {
        if (element.kind != Kind::table || !element.key.empty()) {
            own_place(key).fail(
                fmt::format("write it as [[{}]], in double brackets", path_of(key)));
        }
        tables.emplace_back(file_, element, path_of(key));
    }
    return tables;
}

Section Section::table(std::string_view key) const {
    static const Node empty;
    const Node* node = find(key);
    if (node != nullptr && node->kind != Kind::table) {
        own_place(key).fail(fmt::format("write it as [{}], in single brackets", path_of(key)));
    }
    return {file_, node != nullptr ? *node : empty, path_of(key)};
}

const Node* Section::find(std::string_view key) const {
    const auto found = std::ranges::find(node_->children, key, &Node::key);
    return found == node_->children.end() || found->is_excused ? nullptr : &*found;
}

bool Section::is_excused(std::string_view key) const {
    return std::ranges::any_of(
        node_->children, [key](const Node& child) { return child.key == key && child.is_excused; });
}

Place Section::own_place(std::string_view key) const {
    const Node* node = find(key);
    Place found = place(key, node != nullptr ? *node : *node_);
    found.is_excused = is_excused(key);
    return found;
}

std::span<const Node> Section::elements(std::string_view key) const {
    const Node* node = find(key);
    if (node == nullptr) {
        return {};
    }
    return node->kind == Kind::list ? std::span{node->children} : std::span{node, 1};
}

Place Section::place(std::string_view key, const Node& node) const {
    return {file_, node.line, path_of(key), {node_->id, std::string{key}, node.id}};
}

std::string Section::path_of(std::string_view key) const {
    return fmt::format("{}{}{:.60}", path_, path_.empty() ? "" : ".", key);
}

std::string Section::text_of(std::string_view key, const Node& node) const {
    constexpr std::size_t max_text_size = 1024;
    if (node.kind != Kind::text) {
        place(key, node).fail("must be text in quotes");
    }
    if (node.text.size() > max_text_size) {
        place(key, node).fail(fmt::format("is longer than the limit of {} bytes", max_text_size));
    }
    if (node.text.find('\0') != std::string::npos) {
        place(key, node).fail("must not hold a zero byte");
    }
    return node.text;
}

std::int64_t Section::number_of(std::string_view key, const Node& node, std::int64_t min,
                                std::int64_t max) const {
    if (node.kind != Kind::integer) {
        place(key, node).fail(
            fmt::format("must be a whole number from {} to {}, without quotes", min, max));
    }
    if (node.integer < min || node.integer > max) {
        place(key, node).fail(
            fmt::format("{} is out of range; it must be {} to {}", node.integer, min, max));
    }
    return node.integer;
}

void Unique::claim(const std::string& value, const Place& place) {
    if (place.is_excused) {
        return;
    }
    const auto [first, fresh] = lines_.emplace(value, place.line);
    if (!fresh) {
        place.fail(fmt::format("{} is already used on line {}", value, first->second));
    }
}

}  // namespace rtio::config

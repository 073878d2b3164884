// Reads the keys of one table. Whatever is wrong throws a ConfigError with file, line and key.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <span>

#include "base/toml/document.hpp"

namespace rtio::config {

/// What a complaint is about, for read_document to mend.
struct Origin {
    Node::Id table = 0;
    std::string key;
    Node::Id value = 0;       ///< The key's own node, or an element of its list; 0 if it has none.
    bool may_follow = false;  ///< It may be wrong only because of another key of its table.
};

struct Mistake : ConfigError {
    enum class Kind { other, unknown_key, choice, required_choice };

    Mistake(const std::string& text, std::uint32_t at, Origin about, Kind its_kind,
            std::string near)
        : ConfigError{text},
          line{at},
          origin{std::move(about)},
          kind{its_kind},
          meant{std::move(near)} {}

    std::uint32_t line;
    Origin origin;
    Kind kind;
    std::string meant;  ///< For an unknown key: the one that is nearest, if any is near.
};

/// Where a key stands, for a complaint that can only be made later.
struct Place {
    std::string file;
    std::uint32_t line = 0;
    std::string key;
    Origin origin;
    bool is_excused = false;

    std::string say(std::string_view text) const;
    [[noreturn]] void fail(std::string_view problem, Mistake::Kind kind = Mistake::Kind::other,
                           const std::string& meant = {}) const;
};

struct Located {
    std::string text;
    Place place;
};

/// How the text begins that an excused key reads as. It will do as a name, a host or a tty.
constexpr std::string_view stand_in = "stand-in-for-node-";

using Words = std::vector<std::string_view>;

class Section {
public:
    Section(std::string file, const Node& node, std::string path = {});

    /// Call it first: a misspelt key should be reported as that, not as a missing one.
    void only(const Words& keys) const;
    bool has(std::string_view key) const { return find(key) != nullptr; }
    bool is_empty() const { return node_->children.empty(); }
    Place place(std::string_view key) const;

    // A key without a fallback is required.
    std::string text(std::string_view key, std::optional<std::string_view> fallback = {}) const;
    std::int64_t number(std::string_view key, std::int64_t min, std::int64_t max,
                        std::optional<std::int64_t> fallback = {}) const;
    bool flag(std::string_view key, bool fallback) const;
    /// A whole or fractional number of seconds.
    std::chrono::nanoseconds seconds(std::string_view key, double min, double max,
                                     double fallback) const;
    /// The index of the chosen word, in any case. A number counts as the word that spells it.
    std::size_t choice(std::string_view key, const Words& choices,
                       std::optional<std::size_t> fallback = {}) const;
    /// The enumerator that `names` has at the chosen place; nullopt for "auto", the default.
    template <class Enum>
    std::optional<Enum> pick_or_auto(std::string_view key,
                                     std::span<const std::string_view> names) const {
        Words choices{"auto"};
        choices.insert(choices.end(), names.begin(), names.end());
        const std::size_t index = choice(key, choices, 0);
        return index == 0 ? std::nullopt : std::optional{static_cast<Enum>(index - 1)};
    }
    /// The key `name`, which must be fit to be part of a point's path.
    std::string name() const;

    // A list may be absent, and a lone value stands for a list of one.
    std::vector<Located> texts(std::string_view key) const;
    std::vector<std::int64_t> numbers(std::string_view key, std::int64_t min,
                                      std::int64_t max) const;
    std::vector<Section> tables(std::string_view key) const;
    /// An absent table reads as an empty one.
    Section table(std::string_view key) const;

private:
    /// Null also for a key that is excused.
    const Node* find(std::string_view key) const;
    bool is_excused(std::string_view key) const;
    /// For a complaint about that key by itself.
    Place own_place(std::string_view key) const;
    std::span<const Node> elements(std::string_view key) const;
    Place place(std::string_view key, const Node& node) const;
    std::string path_of(std::string_view key) const;
    std::string text_of(std::string_view key, const Node& node) const;
    std::int64_t number_of(std::string_view key, const Node& node, std::int64_t min,
                           std::int64_t max) const;

    std::string file_;
    const Node* node_;
    std::string path_;
};

/// Refuses the second use of a name, an address or a port, and says where the first was.
class Unique {
public:
    void claim(const std::string& value, const Place& place);

private:
    std::map<std::string, std::uint32_t> lines_;
};

}  // namespace rtio::config

#include "base/toml/mistakes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace rtio::config {
namespace {

constexpr std::size_t max_mistakes = 20;
/// Each one costs a reading of the whole file, and a reload waits for the answer.
constexpr std::chrono::seconds max_search{2};

struct Found {
    Node* node = nullptr;
    Node* parent = nullptr;
};

Found find(Node& within, Node::Id id) {
    for (Node& child : within.children) {
        if (child.id == id) {
            return {&child, &within};
        }
        if (const Found found = find(child, id); found.node != nullptr) {
            return found;
        }
    }
    return {};
}

void erase(const Found& found) {
    found.parent->children.erase(found.parent->children.begin() +
                                 (found.node - found.parent->children.data()));
}

Node* child_named(Node& table, std::string_view key) {
    const auto child = std::ranges::find(table.children, key, &Node::key);
    return child != table.children.end() ? &*child : nullptr;
}

class Mender {
public:
    explicit Mender(Node& root) : root_{root} {}

    struct Result {
        bool is_news;
        bool can_go_on = true;
    };

    Result mend(const Mistake& mistake) {
        const Origin& origin = mistake.origin;
        const Found table = origin.table == root_.id ? Found{&root_} : find(root_, origin.table);
        if (table.node == nullptr) {
            return {true, false};
        }
        Node* key = child_named(*table.node, origin.key);
        if (key == nullptr) {
            // It is missing, and is excused like any other.
            key = &table.node->children.emplace_back(Node{.key = origin.key});
        }
        if (mistake.kind == Mistake::Kind::unknown_key) {
            rename(mistake.meant, {key, table.node});
            return {true};
        }
        if (key->is_excused) {
            // The reader cannot do without it.
            forget_names_in(*table.node);
            if (table.parent != nullptr) {
                erase(table);
            }
            return {false, table.parent != nullptr};
        }
        const Found element = origin.value != 0 ? find(*key, origin.value) : Found{};
        const Node& value = element.node != nullptr ? *element.node : *key;
        // A path stands by itself.
        const bool is_path = value.text.find('/') != std::string::npos;
        const bool is_doubtful =
            names_the_forgotten(value) ||
            std::string_view{mistake.what()}.find(stand_in) != std::string_view::npos ||
            (origin.may_follow && !is_path && doubtful_.contains(origin.table));
        has_kept_quiet_ = has_kept_quiet_ || is_doubtful;
        const bool is_news = !value.is_mended && !is_doubtful;
        excuse(mistake, *table.node, *key, element);
        return {is_news};
    }

    /// Of something that may be a mistake of its own.
    bool has_kept_quiet() const { return has_kept_quiet_; }

private:
    void rename(const std::string& meant, const Found& key) {
        Node* const other = meant.empty() ? nullptr : child_named(*key.parent, meant);
        if (!meant.empty() && other == nullptr) {
            key.node->key = meant;
        } else {
            // After [[ip]], a right [[ipp.device]] has made a plain table of ipp.
            if (other != nullptr && other->kind == Node::Kind::table) {
                other->is_mended = true;
            }
            forget_names_in(*key.node);
            erase(key);
        }
    }

    void excuse(const Mistake& mistake, Node& table, Node& key, const Found& element) {
        const bool is_choice =
            mistake.kind == Mistake::Kind::choice || mistake.kind == Mistake::Kind::required_choice;
        if (is_choice || key.kind == Node::Kind::list || key.is_mended) {
            doubtful_.insert(table.id);
        }
        // What a device has depends on its type.
        const Node* const name = child_named(table, "name");
        if (name != nullptr && (name == &key || mistake.kind == Mistake::Kind::required_choice)) {
            forgotten_.insert(name->text);
        }
        if (element.node != nullptr) {
            forget_names_in(*element.node);
            erase(element);
        } else {
            forget_names_in(key);
            key.is_excused = true;
        }
    }

    void forget_names_in(const Node& node) {
        for (const Node& child : node.children) {
            if (child.key == "name") {
                forgotten_.insert(child.text);
            }
            forget_names_in(child);
        }
    }

    bool names_the_forgotten(const Node& value) const {
        const std::string path = "/" + value.text.substr(value.text.starts_with('!') ? 1 : 0) + "/";
        return value.key != "name" && value.text.find('/') != std::string::npos &&
               !value.text.starts_with('/') &&
               std::ranges::any_of(forgotten_, [&](const std::string& name) {
                   return path.find("/" + name + "/") != std::string::npos;
               });
    }

    Node& root_;
    bool has_kept_quiet_ = false;
    /// Tables with a key whose stand-in may not go with their other keys.
    std::set<Node::Id> doubtful_;
    /// What the reader no longer sees as it was meant. A path through one of these may be right.
    std::set<std::string> forgotten_;
};

}  // namespace

void read_document(const std::string& name, std::string_view bytes,
                   const std::function<void(const Section& root)>& read) {
    const auto deadline = std::chrono::steady_clock::now() + max_search;
    Complaints complaints;
    std::optional<Node> root = parse_mending(name, bytes, complaints);
    bool is_whole = false;
    auto mender = root ? std::optional{Mender{*root}} : std::nullopt;
    while (mender && !is_whole) {
        try {
            read(Section{name, *root});
            is_whole = true;
        } catch (const Mistake& mistake) {
            const auto [is_news, can_go_on] = mender->mend(mistake);
            if (is_news) {
                complaints.emplace(mistake.line, mistake.what());
            }
            if (!can_go_on || complaints.size() >= max_mistakes ||
                std::chrono::steady_clock::now() > deadline) {
                break;
            }
        } catch (const std::exception&) {
            // Of the file as a whole, which is no longer the one that was written.
            if (complaints.empty()) {
                throw;
            }
            break;
        }
    }
    std::string lines;
    for (const auto& [line, complaint] : complaints) {
        lines += (lines.empty() ? "" : "\n") + complaint;
    }
    if (!is_whole || mender->has_kept_quiet()) {
        lines += fmt::format("\n{}: there may be more; mend {}, and check again", name,
                             complaints.size() > 1 ? "these" : "that");
    }
    if (!complaints.empty()) {
        throw ConfigError{lines};
    }
}

}  // namespace rtio::config

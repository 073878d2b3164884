#include "rtio/site/changes.hpp"

#include <fmt/ranges.h>

#include "shm/paths.hpp"

namespace rtiod {
namespace {

using Outline = std::map<std::string, std::string>;

/// The same for any spelling, comments and order of keys.
std::string meaning_of(const Node& node) {
    std::vector<std::string> parts(node.children.size());
    std::ranges::transform(node.children, parts.begin(), meaning_of);
    if (node.kind == Node::Kind::table) {
        std::ranges::sort(parts);
    }
    return fmt::format(
        "{}={}:{}:{}({})", node.key, node.text.size(), node.text,
        node.kind == Node::Kind::flag ? static_cast<double>(node.integer) : node.real,
        fmt::join(parts, ","));
}

/// Adds each table in the lists of `parent` that has a name, and those in it.
void add_named(const Node& parent, const std::string& folder, Outline& outline) {
    for (const Node& list : parent.children) {
        for (const Node& table : list.children) {
            const auto name = std::ranges::find(table.children, "name", &Node::key);
            if (list.kind == Node::Kind::list && name != table.children.end()) {
                const std::string path = (list.key == "zone" ? "zone/" : folder) + name->text;
                outline[path] = list.key + meaning_of(table);
                add_named(table, path + "/", outline);
            }
        }
    }
}

Outline outline_of(const SiteConfig& site) {
    const Node document = parse_document(site.name, site.text);
    const auto service = std::ranges::find(document.children, "service", &Node::key);
    Outline outline;
    add_named(document, "", outline);
    for (const Node& table : document.children) {
        if (table.key == "zone_defaults" || table.key == "label") {
            outline[table.key] += meaning_of(table);
        }
    }
    // A link may have any of these names too.
    outline["service"] +=
        meaning_of(service != document.children.end() ? *service : Node{.key = "service"});
    return outline;
}

Outline identities_of(const SiteConfig& site) {
    Outline identities;
    for (const auto& link : site.links) {
        for (const auto& [name, identity] : link->identities()) {
            identities[shm::join_path(link->name, name)] = identity;
        }
        identities[link->name] +=
            fmt::format(" {} {} {}", link->kind, port_identity(link->port), link->baud);
    }
    return identities;
}

/// Clients hold on to the run directory and to their places, and the state files must stay whole.
void require_same_service(const ServiceConfig& running, const SiteConfig& site) {
    const ServiceConfig& wanted = site.service;
    std::vector<std::string_view> keys;
    for (const auto& [key, is_same] :
         {std::pair{"run_dir", running.run_dir == wanted.run_dir},
          {"state_dir", running.state_dir == wanted.state_dir},
          {"max_clients", running.max_clients == wanted.max_clients},
          {"read_group", running.read_group == wanted.read_group},
          {"command_group", running.command_group == wanted.command_group}}) {
        if (!is_same) {
            keys.emplace_back(key);
        }
    }
    if (!keys.empty()) {
        const Node document = parse_document(site.name, site.text);
        Section{site.name, document}.table("service").place(keys[0]).fail(fmt::format(
            "a reload cannot change {}; undo that, or restart rtiod", fmt::join(keys, " or ")));
    }
}

}  // namespace

std::string port_identity(const PortSpec& port) {
    const auto* tty = std::get_if<TtySpec>(&port);
    return describe(port) + (tty != nullptr && tty->rs485 ? " rs485" : "");
}

Changes Changes::between(const SiteConfig& running, const SiteConfig& wanted) {
    require_same_service(running.service, wanted);
    Changes changes;
    Outline old = outline_of(running);
    for (const auto& [path, meaning] : outline_of(wanted)) {
        if (const auto was = old.extract(path); !was) {
            changes.added.push_back(path);
        } else if (was.mapped() != meaning) {
            changes.changed.push_back(path);
        }
    }
    for (const auto& [path, meaning] : old) {
        changes.removed.push_back(path);
    }
    const Outline identities = identities_of(running);
    for (const auto& [path, identity] : identities_of(wanted)) {
        if (const auto was = identities.find(path);
            was != identities.end() && was->second != identity) {
            changes.afresh.push_back(path);
        }
    }
    return changes;
}

}  // namespace rtiod

#include "rtio/site/site_config.hpp"

#include <fmt/ranges.h>
#include <grp.h>
#include <sched.h>

#include <filesystem>
#include <set>

#include "base/run_dir.hpp"
#include "base/toml/mistakes.hpp"
#include "rtio/core/directory_builder.hpp"
#include "rtio/site/port_mistakes.hpp"
#include "rtio/zones/warnings.hpp"
#include "shm/paths.hpp"

namespace rtiod {
namespace {

/// One outage can put all zones in alarm, and each then makes about seven entries.
constexpr std::uint32_t events_per_zone = 16;

std::optional<gid_t> read_group(const Section& section, std::string_view key) {
    if (!section.has(key)) {
        return std::nullopt;
    }
    const std::string name = section.text(key);
    if (const group* entry = getgrnam(name.c_str())) {
        return entry->gr_gid;
    }
    const auto id = shm::parse_decimal(name);
    if (!id) {
        section.place(key).fail(fmt::format("there is no group \"{}\"; see addgroup(8)", name));
    }
    return id;
}

std::string read_dir(const Section& section, std::string_view key, std::string_view fallback) {
    std::string path = section.text(key, fallback);
    if (path.empty()) {
        section.place(key).fail("is empty; give a directory, or leave the key out");
    }
    return path;
}

ServiceConfig read_service(const Section& section) {
    section.only({"run_dir", "state_dir", "cpu", "priority", "realtime", "spin_us", "events",
                  "max_clients", "read_group", "command_group"});
    ServiceConfig service;
    service.run_dir = read_dir(section, "run_dir", base::standard_run_dir);
    service.state_dir = read_dir(section, "state_dir", "/var/lib/rtio");
    if (section.has("cpu")) {
        service.cpu = section.number("cpu", 0, CPU_SETSIZE - 1);
    }
    service.priority = static_cast<int>(section.number("priority", 1, 99, 80));
    service.realtime = RealtimeMode(section.choice("realtime", {"try", "require", "off"}, 0));
    service.spin = 1us * section.number("spin_us", 0, 5000, 0);
    service.events = section.number("events", 64, 1 << 22, 65536);
    service.max_clients = section.number("max_clients", 1, 256, 64);
    service.read_group = read_group(section, "read_group");
    service.command_group = read_group(section, "command_group");
    return service;
}

/// Two names of one tty are one port, and so are tcp:// and telnet:// at one address.
std::string identity_of(PortSpec port) {
    if (auto* dial = std::get_if<DialSpec>(&port)) {
        dial->telnet = Telnet::off;
    }
    std::error_code error;
    const std::string name = describe(port);
    const auto real = std::filesystem::weakly_canonical(name, error);
    return std::holds_alternative<TtySpec>(port) && !error ? real.string() : name;
}

void check_allow(const LinkConfig& link, const shm::Directory& directory, std::size_t first_table) {
    std::set<std::string> guarded;
    for (const shm::Table& table : std::span{directory.tables}.subspan(first_table)) {
        for (const std::uint16_t schema : table.schemas) {
            for (const shm::CommandSpec& command : directory.schemas[schema].commands) {
                if (command.guarded) {
                    guarded.insert(command.name);
                }
            }
        }
    }
    for (const auto& [command, place] : link.allow) {
        if (guarded.empty()) {
            place.fail("this link has no command that needs allowing; leave the key out");
        }
        if (!guarded.contains(command)) {
            place.fail(fmt::format("\"{}\" is no command that needs allowing; the choices are {}",
                                   command, fmt::join(guarded, ", ")));
        }
    }
}

void add_link(DirectoryBuilder& builder, const LinkConfig& link) {
    shm::Link entry{link.name, link.kind, describe(link.port)};
    entry.guards_life = link.guards_life();
    for (const Located& command : link.allow) {
        entry.allow.push_back(command.text);
    }
    const std::size_t first_table = builder.directory().tables.size();
    builder.begin_link(std::move(entry));
    link.describe(builder);
    if (auto members = link.members()) {
        describe_members(builder, link.name, std::move(*members));
    }
    builder.end_link();
    check_allow(link, builder.directory(), first_table);
}

void read_labels(const Section& root, shm::Directory& directory) {
    const shm::Paths paths{directory};
    Unique labelled;
    for (const Section& section : root.tables("label")) {
        section.only({"path", "text"});
        const shm::Caption label{section.text("path"), section.text("text")};
        if (label.path.empty() || !paths.could_select(label.path)) {
            refuse_path(directory, paths, label.path, section.place("path"));
        }
        if (label.text.empty()) {
            section.place("text").fail(
                "is empty; say what is there, as in \"Smoke detector, loading bay\"");
        }
        labelled.claim(label.path, section.place("path"));
        directory.captions.push_back(label);
    }
}

void read_site(const Section& root, SiteConfig& site) {
    if (root.is_empty()) {
        throw ConfigError{site.name +
                          ":1: the file is empty; a site needs a link, such as [[ipp]]"};
    }
    Words keys{"service"};
    for (const auto& protocol : registered<ServicePart>()) {
        keys.push_back(protocol.kind);
    }
    keys.insert(keys.end(), {"zone", "zone_defaults", "label"});
    root.only(keys);

    site.service = read_service(root.table("service"));
    DirectoryBuilder builder;
    Unique names;
    Unique ports;
    for (const auto& protocol : registered<ServicePart>()) {
        for (const Section& section : root.tables(protocol.kind)) {
            if (site.links.size() == max_links) {
                section.place("name").fail(fmt::format("a site has at most {} links", max_links));
            }
            LinkConfig& link = *site.links.emplace_back(protocol.part->read(section));
            link.kind = protocol.kind;
            names.claim(link.name, section.place("name"));
            ports.claim(identity_of(link.port), section.place("port"));
            for (const std::string& mistake : mistakes_in(link.port)) {
                site.mistakes.push_back(
                    section.place(section.has("port") ? "port" : "hosts").say(mistake));
            }
            if (link.name == alarms_folder && root.has("zone")) {
                site.warnings.push_back(section.place("name").say(
                    "with a link of this name, the zones have no points under alarms/, and "
                    "operators cannot see their states; rename the link"));
            }
            add_link(builder, link);
            site.warnings.insert(site.warnings.end(), link.warnings.begin(), link.warnings.end());
        }
    }
    if (site.links.empty()) {
        site.warnings.push_back(site.name + ": the site has no link, so nothing is watched");
    }
    site.zones = read_zones(root, site.links, builder);
    for (const ZoneConfig& zone : site.zones) {
        std::ranges::move(warnings_of(zone), std::back_inserter(site.warnings));
    }
    if (!root.table("service").has("events")) {
        site.service.events =
            std::max<std::uint32_t>(site.service.events, events_per_zone * site.zones.size());
    }
    site.directory = builder.directory();
    read_labels(root, site.directory);
    site.sourced = connect(site.zones, site.links, site.directory);
}

}  // namespace

SiteConfig parse_site(const std::string& name, std::string_view bytes) {
    SiteConfig site;
    try {
        read_document(name, bytes, [&](const Section& root) {
            site = SiteConfig{name, std::string{bytes}};
            read_site(root, site);
        });
    } catch (const ConfigError& error) {
        site.mistakes.insert(site.mistakes.begin(), error.what());
        throw ConfigError{fmt::format("{}", fmt::join(site.mistakes, "\n"))};
    }
    return site;
}

SiteConfig load_site(const std::string& path) {
    return parse_site(path, read_file(path));
}

void rehearse_in(const std::string& directory, SiteConfig& site) {
    site.service.run_dir = directory;
    site.service.state_dir = directory + "/state";
    for (std::size_t i = 0; i < site.links.size(); ++i) {
        LinkConfig& link = *site.links[i];
        const std::string place =
            std::filesystem::weakly_canonical(std::filesystem::absolute(directory) / link.name);
        // Below the ports that Linux hands out, and different for each rehearsal as a rule.
        const auto port =
            static_cast<std::uint16_t>(20'000 + std::hash<std::string>{}(place) % 10'000);
        if (link.baud != 0) {
            link.port = TtySpec{place + ".tty", link.baud};
        } else if (auto* dial = std::get_if<DialSpec>(&link.port)) {
            dial->port = port;
            for (std::size_t host = 0; host < dial->hosts.size(); ++host) {
                dial->hosts[host] = fmt::format("127.0.0.{}", host + 1);
            }
        } else {
            link.port = ListenSpec{
                "127.0.0.1", port, {"127.0.0.1"}, std::get<ListenSpec>(link.port).ack_timeout};
        }
        site.directory.links[i].port = describe(link.port);
    }
}

}  // namespace rtiod

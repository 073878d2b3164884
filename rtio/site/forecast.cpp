#include "rtio/site/forecast.hpp"

#include <fmt/ranges.h>

#include "base/path_parts.hpp"
#include "rtio/site/dry_run.hpp"
#include "shm/memory_image.hpp"

namespace rtiod {
namespace {

using Names = std::set<std::string, std::less<>>;

/// The points of the tables at those paths that are in alarm, stale or not.
std::vector<std::string> alarms_in(const shm::Image& image, const std::vector<std::string>& paths) {
    const std::set<std::string_view> meant{paths.begin(), paths.end()};
    std::vector<std::string> alarms;
    for (const shm::Table& table : image.directory().tables) {
        if (!meant.contains(table.path)) {
            continue;
        }
        each_record(image, table, [&](const RecordView& record) {
            const auto& fields = record.schema().fields;
            for (unsigned field = 0; field < fields.size(); ++field) {
                const Bytes value = record.value(field);
                if (fields[field].alarm && shm::has_value(record.quality(field)) &&
                    std::ranges::count(value, 0) != std::ssize(value)) {
                    alarms.push_back(shm::join_path(shm::join_path(table.path, record.key()),
                                                    fields[field].name));
                }
            }
            // One that has ended still awaits a person.
            const auto state = unsigned(AlarmField::state);
            if (table.link == shm::no_link && !table.pooled() &&
                shm::is_within(table.path, alarms_folder) &&
                base::zone_state_named(shm::as_text(shm::content_of(record.value(state)))) ==
                    base::ZoneState::cleared) {
                alarms.push_back(shm::join_path(zone_folder, base::last_of(table.path)));
            }
        });
    }
    return alarms;
}

/// A site's zones, its directory and its points, by name.
struct View {
    View(const SiteConfig& config, const shm::Image& shown)
        : site{config}, image{shown}, paths{shown.directory()} {
        for (const ZoneConfig& zone : site.zones) {
            zones[zone.path()] = &zone;
            for (const std::string& relay : relays_of(zone)) {
                driven.insert(relay);
            }
        }
    }

    std::vector<std::string> relays_of(const ZoneConfig& zone) const {
        std::vector<std::string> relays;
        for (const Located& range : zone.all_relays()) {
            const shm::PointPath point = paths.find_point(range.text).value();
            for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
                relays.push_back(
                    fmt::format("{}/{}", range.text.substr(0, range.text.rfind('/')), bit));
            }
        }
        return relays;
    }

    const std::string& table_of(std::string_view source) const {
        return paths.find_point(path_of_source(source))->record.table->path;
    }

    /// Of the same name and protocol; null if there is none.
    const LinkConfig* link_like(const LinkConfig& other) const {
        const auto found = std::ranges::find(site.links, other.name, &LinkConfig::name);
        return found != site.links.end() && (*found)->kind == other.kind ? found->get() : nullptr;
    }

    /// Whether the relay has been told to be in alarm.
    bool wants(const std::string& relay) const {
        const std::size_t slash = relay.rfind('/');
        const auto point =
            paths.find_point(relay.substr(0, slash) + "_wanted" + relay.substr(slash));
        return point && shm::test_bit(RecordView{image, point->record.table->first_record}.value(
                                          point->field),
                                      point->first_bit);
    }

    const SiteConfig& site;
    const shm::Image& image;
    shm::Paths paths;
    std::map<std::string, const ZoneConfig*> zones;
    Names driven;
};

bool keeps_all(const std::vector<Located>& old, const std::vector<Located>& now) {
    return std::ranges::all_of(old, [&](const Located& one) {
        return std::ranges::count(now, one.text, &Located::text) > 0;
    });
}

/// Whether `now` could be quiet, or leave a relay alone, at a moment when `old` is not.
bool may_alarm_less(const ZoneConfig& old, const ZoneConfig& now) {
    return !keeps_all(old.any, now.any) || !keeps_all(old.all, now.all) ||
           (!old.all.empty() && (!keeps_all(now.all, old.all) || now.within < old.within)) ||
           !keeps_all(old.relays, now.relays) ||
           !keeps_all(old.trouble_relays, now.trouble_relays) || (old.latches && !now.latches) ||
           !keeps_all(now.disarmed_by, old.disarmed_by) ||
           (!now.disarmed_during.empty() && now.disarmed_during != old.disarmed_during);
}

bool keeps_all(const LinkConfig& old, const LinkConfig& now) {
    const auto kept = now.identities();
    return std::ranges::all_of(old.identities(),
                               [&](const auto& one) { return kept.contains(one.first); });
}

class Forecaster {
public:
    Forecaster(const View& running, const View& wanted, const Changes& changes, WallTime local_time)
        : running_{running},
          wanted_{wanted},
          old_{running.image, changes.afresh},
          dry_run_{wanted.site.zones, wanted.image, old_, running.site.zones, local_time} {}

    Forecast forecast() {
        look_at_tables();
        look_at_outputs();
        look_at_summaries();
        look_at_zones();
        look_at_relays();
        return std::move(forecast_);
    }

private:
    void lose(const std::string& table, bool drops_its_alarms = true) {
        const std::vector<std::string> alarms = alarms_in(running_.image, {table});
        if (alarms.empty()) {
            forecast_.exposed.push_back(table);
        } else if (drops_its_alarms) {
            forecast_.dropped.insert(forecast_.dropped.end(), alarms.begin(), alarms.end());
        }
    }

    void look_at_tables() {
        std::set<std::pair<std::string_view, bool>> kept;
        for (const shm::Table& table : wanted_.image.directory().tables) {
            kept.emplace(table.path, table.pooled());
        }
        Names lost;
        for (const shm::Table& table : running_.image.directory().tables) {
            const bool is_kept = kept.contains({table.path, table.pooled()});
            if ((!is_kept || (!old_.continues(table.path) && !is_remembered(table))) &&
                lost.insert(table.path).second) {
                lose(table.path);
            }
        }
    }

    /// Such a link keeps its alarms even when it starts afresh.
    bool is_remembered(const shm::Table& table) const {
        const LinkConfig& link = *running_.site.links[table.link];
        return link.members() && wanted_.link_like(link) != nullptr;
    }

    void look_at_outputs() {
        for (const auto& link : running_.site.links) {
            const LinkConfig* now = wanted_.link_like(*link);
            const auto kept = now != nullptr ? now->identities() : decltype(now->identities()){};
            for (const auto& [name, identity] : link->identities()) {
                if (const auto found = kept.find(name);
                    found == kept.end() || found->second != identity) {
                    forecast_.outputs.push_back(shm::join_path(link->name, name));
                }
            }
        }
    }

    /// A summary can turn quiet when a reader or a listed seal is taken away. The dry run cannot
    /// tell, so whatever depends on it counts as released.
    void look_at_summaries() {
        for (const auto& link : wanted_.site.links) {
            const LinkConfig* was = running_.link_like(*link);
            const auto members = link->members();
            if (was == nullptr || !members || members->summaries.empty() ||
                keeps_all(*was, *link)) {
                continue;
            }
            doubtful_.insert(link->name);
            const RecordView own{running_.image,
                                 running_.paths.find_record(link->name)->table->first_record};
            for (const SummarySpec& summary : members->summaries) {
                if (const auto field = own.schema().find_field(summary.name);
                    summary.absence && field && own.flag(*field) &&
                    shm::has_value(own.quality(*field))) {
                    forecast_.dropped.push_back(shm::join_path(link->name, summary.name));
                }
            }
        }
    }

    /// Only those that the change reaches, since the dry run knows nothing of the others' past.
    void look_at_zones() {
        Names touched;
        Names narrowed;
        for (const ZoneConfig& zone : wanted_.site.zones) {
            const auto found = running_.zones.find(zone.path());
            const ZoneConfig* was = found != running_.zones.end() ? found->second : nullptr;
            const auto follows = [&](auto is_meant) {
                return std::ranges::any_of(zone.sources(), [&](const Located& source) {
                    return is_meant(wanted_.table_of(source.text));
                });
            };
            const bool narrows =
                was != nullptr &&
                (may_alarm_less(*was, zone) ||
                 follows([&](const std::string& table) { return narrowed.contains(table); }));
            if (follows([&](const std::string& table) { return doubtful_.contains(table); })) {
                doubtful_.insert({zone.path(), zone.alarms_path()});
                for (const std::string& relay : wanted_.relays_of(zone)) {
                    doubtful_.insert(*relays_.insert(relay).first);
                }
            }
            // The dry run does not know for how long its sirens have sounded.
            if (was != nullptr && zone.relays_max > 0s && zone.relays_max < was->relays_max) {
                for (const std::string& relay : wanted_.relays_of(zone)) {
                    doubtful_.insert(*relays_.insert(relay).first);
                }
            }
            if (narrows) {
                narrowed.insert({zone.path(), zone.alarms_path()});
                lose(zone.path(), !dry_run_.is_true(zone.path()));
            }
            if (was == nullptr || narrows || was->alarm_on_stale != zone.alarm_on_stale ||
                may_alarm_less(zone, *was) ||
                follows([&](const std::string& table) { return touched.contains(table); })) {
                touched.insert({zone.path(), zone.alarms_path()});
                std::ranges::copy(wanted_.relays_of(zone), std::inserter(relays_, relays_.end()));
            }
        }
        for (const auto& [path, zone] : running_.zones) {
            const auto now = wanted_.zones.find(path);
            const bool loosens = now == wanted_.zones.end() || narrowed.contains(path) ||
                                 (zone->alarm_on_stale && !now->second->alarm_on_stale);
            for (const std::string& relay : running_.relays_of(*zone)) {
                if (loosens) {
                    loosened_.insert(*relays_.insert(relay).first);
                }
            }
        }
    }

    void look_at_relays() {
        const shm::Directory& directory = wanted_.image.directory();
        for (const shm::Table& table : directory.tables) {
            for (const shm::Field& field : directory.schemas[table.schemas[0]].fields) {
                for (unsigned bit = 1; field.writable && !table.pooled() && bit <= field.width;
                     ++bit) {
                    look_at_relay(table, bit, fmt::format("{}/{}/{}", table.path, field.name, bit));
                }
            }
        }
    }

    void look_at_relay(const shm::Table& table, unsigned bit, const std::string& relay) {
        const LinkConfig& link = *wanted_.site.links[table.link];
        const bool goes_on = running_.paths.find_point(relay).has_value();
        if ((goes_on && !relays_.contains(relay)) ||
            !link.why_not_driven(table.path, bit).empty()) {
            return;
        }
        std::optional<bool> wanted = dry_run_.demand_on(relay);
        // With no verdict it stays for now, but nothing that holds it now may hold it then.
        const bool is_taken_over =
            wanted_.driven.contains(relay) && !running_.driven.contains(relay);
        const bool is_let_go = goes_on && !wanted && (is_taken_over || loosened_.contains(relay));
        if (is_let_go || (doubtful_.contains(relay) && running_.wants(relay))) {
            wanted = false;
        } else if (!wanted && !goes_on) {
            wanted = link.relays_at_start(table.path);
        }
        if (wanted && *wanted != running_.wants(relay)) {
            (*wanted ? forecast_.raised : forecast_.released).push_back(relay);
        }
    }

    const View& running_;
    const View& wanted_;
    Predecessor old_;
    DryRun dry_run_;
    Names relays_;    ///< Of the zones that the change reaches.
    Names doubtful_;  ///< Links whose summaries may change, the zones on them, and their relays.
    Names loosened_;  ///< The relays of the zones that lose a reason to be in alarm.
    Forecast forecast_;
};

std::string some_of(const std::vector<std::string>& names) {
    constexpr std::size_t most = 3;
    return fmt::format("{}{}",
                       fmt::join(std::span{names}.first(std::min(names.size(), most)), ", "),
                       names.size() > most ? fmt::format(" and {} more", names.size() - most) : "");
}

}  // namespace

Forecast Forecast::of(const SiteConfig& running, const SiteConfig& wanted, const Changes& changes,
                      const shm::Image& live, WallTime local_time) {
    const shm::MemoryImage copy{{wanted.directory, 64}};
    const View before{running, live};
    const View after{wanted, copy.image()};
    return Forecaster{before, after, changes, local_time}.forecast();
}

std::string Forecast::objection() const {
    if (released.empty() && dropped.empty()) {
        return {};
    }
    return fmt::format("without --force, a reload does not {}{}{}",
                       released.empty() ? "" : "release " + some_of(released),
                       released.empty() || dropped.empty() ? "" : " or ",
                       dropped.empty() ? "" : "drop the alarm of " + some_of(dropped));
}

std::string late_objection(const std::vector<std::string>& exposed,
                           const std::vector<std::string>& outputs, const shm::Image& image,
                           const memory::Lines& remembered) {
    if (const auto alarms = alarms_in(image, exposed); !alarms.empty()) {
        return alarms[0] +
               " has just gone into alarm; without --force, a reload does not risk dropping that";
    }
    for (const std::string& output : outputs) {
        const auto line = remembered.find(output);
        if (line != remembered.end() &&
            memory::Entry::parse(line->second)->number(memory::owed_key) != 0) {
            return output + " is still owed an alarm; without --force, a reload does not drop that";
        }
    }
    return {};
}

}  // namespace rtiod

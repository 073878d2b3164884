// A site's side of a reload: the client's command, the state that it leaves, and the start from it.
#include "rtio/site/site.hpp"

namespace rtiod {

void Site::on_reload(const Ticket& ticket, const shm::Request& request) {
    ReloadOptions options;
    const Arguments arguments{request.arguments()};
    for (const auto& [key, value] : request.arguments()) {
        if ((key != shm::reload_force && key != shm::reload_keep_site_file) ||
            !arguments.flag(key)) {
            outcomes_.finish(ticket, Outcome::rejected,
                             Message::of("reload takes {} and {}, each true or false",
                                         shm::reload_force, shm::reload_keep_site_file));
            return;
        }
        (key == shm::reload_force ? options.force : options.keeps_site_file) = *arguments.flag(key);
    }
    if (reload_) {
        outcomes_.finish(ticket, Outcome::rejected, "another reload is under way");
        return;
    }
    reload_ = ticket;
    io_.begin_reload(options);
}

void Site::end_reload(Now now, Outcome outcome, std::string_view reason, std::string_view result) {
    if (const auto ticket = std::exchange(reload_, std::nullopt)) {
        points_.set_time(now.wall);
        outcomes_.finish(*ticket, outcome, reason, result);
    }
}

bool Site::is_at_rest() const {
    return !has_work() && !is_stopping() && !zones_.has_open_commands() &&
           std::ranges::all_of(links_, &Link::is_at_rest);
}

void Site::set_pausing(Now now, bool pausing) {
    if (std::exchange(is_pausing_, pausing) == pausing) {
        return;
    }
    for (LinkId id = 0; id < links_.size(); ++id) {
        links_[id].run(now.time, [](Machine& /*machine*/) {});
        reschedule(id);
    }
}

void Site::save(Archive& archive, Now now) {
    RTIO_CARRY(archive, started_, reload_);
    std::vector<Ticket> commands;
    archive.on_ticket = [&](const Ticket& ticket) { commands.push_back(ticket); };
    archive.group("links", [&] {
        for (LinkId id = 0; id < links_.size(); ++id) {
            archive.group(points_.image().directory().links[id].name, [&] {
                links_[id].alarms().save(archive);
                links_[id].carry(archive, now.time);
            });
        }
    });
    archive.group("zones", [&] { zones_.save(archive); });
    archive.on_ticket = [](const Ticket& /*ticket*/) {};
    RTIO_CARRY(archive, commands);
}

void Site::inherit(const Inheritance& inheritance, Now now) {
    const Predecessor& old = inheritance.predecessor;
    const shm::Image& image = points_.image();
    Archive archive{inheritance.state};
    archive.keep = [this](std::string_view text) { return points_.adopt(text); };
    const auto each_that_goes_on = [&](auto load) {
        archive.group("links", [&] {
            for (LinkId id = 0; id < links_.size(); ++id) {
                if (const std::string& name = image.directory().links[id].name;
                    old.continues(name)) {
                    archive.group(name, [&] { load(id); });
                }
            }
        });
    };
    std::vector<Ticket> commands;
    RTIO_CARRY(archive, started_, reload_, commands);

    // First the points, as they were. Watchers skip these entries, and compare the two images.
    old.pass_statistics_to(image);
    each_that_goes_on([&](LinkId id) { links_[id].alarms().inherit(archive, old); });
    recall(now);
    archive.group("zones", [&] { zones_.inherit(archive, old); });
    signals_.start_over();
    const shm::Header& last = old.image().header();
    image.header().restated = points_.last_seq();
    image.header().earlier_entries =
        last.earlier_entries + old.image().events().last_seq() - last.restated;

    // Then all that the new site file leads to.
    archive.on_ticket = [&](const Ticket& ticket) { std::erase(commands, ticket); };
    each_that_goes_on([&](LinkId id) {
        links_[id].carry(archive, now.time);
        reschedule(id);
    });
    if (!inheritance.is_asked_for) {
        end_reload(now, Outcome::rejected,
                   "rtiod was replacing a file that had been removed; try again");
    }
    for (const Ticket& ticket : commands) {
        outcomes_.finish(ticket, Outcome::unconfirmed, reason_reloaded);
    }
    settle(now);
    zones_.claim_relays();
    archive.group("zones", [&] { zones_.release_former_relays(archive); });
    settle(now);
}

}  // namespace rtiod

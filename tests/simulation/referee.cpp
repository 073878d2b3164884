#include "tests/simulation/referee.hpp"

#include "rtio/protocols/ipp/devices.hpp"
#include "tests/simulation/revision.hpp"
#include "tests/simulation/violation.hpp"

namespace test {
namespace {

/// A frame behind one that was cut short is found when that one is given up.
constexpr Duration publishing_time = 250ms;

template <class Decoder, class Take>
void each_frame(Decoder& decoder, rtiod::Bytes bytes, Take take) {
    typename decltype(decoder.framing)::Frame frame;
    for (rtiod::Found found; (found = decoder.next(bytes, frame)) != rtiod::Found::nothing;) {
        if (found == rtiod::Found::frame) {
            take(frame);
        }
    }
}

}  // namespace

Referee::Referee(World& world, const Plan& plan, bool verbose)
    : world_{world}, plan_{plan}, verbose_{verbose} {
    world.on_delivery = [this](rtiod::LinkId link, rtiod::Bytes bytes) {
        on_delivery(link, bytes);
    };
    for (const Plan::Source& source : plan.sources) {
        for (const std::string& input : source.inputs) {
            raises_[input] = source.link == north && source.inverted ? 1 : 0;
        }
    }
}

void Referee::on_set(int relay, bool value, const World::Answer& answer) {
    sets_.push_back({relay, value, &answer});
}

void Referee::on_restart(bool may_be_older) {
    catch_up();
    points_.clear();
    expected_.clear();
    allow_restating();
    allow_stored_relays(may_be_older);
    has_reloaded_ = false;
    answers_excused_ = world_.answers.size();
    ipp_.clear();
    star_.clear();
    panel_.clear();
}

void Referee::on_started_afresh(rtiod::LinkId link, bool has_new_port) {
    allow_restating();
    if (has_new_port) {
        on_unplugged(link_names.at(link));
    }
    has_reloaded_ = true;
}

void Referee::on_new_zones() {
    has_reloaded_ = true;
    for (Zone& zone : zones_) {
        zone.may_alarm = zone.may_clear = true;
    }
}

/// The new run publishes anew what is still in alarm.
void Referee::allow_restating() {
    for (auto& [point, raises] : raises_) {
        raises = std::max(raises, rises_[point]) + 1;
    }
}

void Referee::allow_stored_relays(bool may_be_older) {
    // A zone does not wait for the disk, so a full or slow one leaves the next run an older state.
    const std::uint32_t stored = relays_at_start_ = world_.disk["north.rom.relays"].value;
    for (int relay = 1; relay <= max_zone_relay; ++relay) {
        Zone& zone = zones_.at(relay);
        zone.relay_owed = zone.host_owed = false;
        zone.polls_owing = 0;
        // So may the memory, and an alarm that had just ended then stands until its verdict.
        zone.may_alarm = zone.may_alarm || may_be_older;
        if (((stored ^ relays_) >> (relay - 1) & 1U) != 0 && world_.disk_was_behind()) {
            ((stored >> (relay - 1) & 1U) != 0 ? zone.may_alarm : zone.may_clear) = true;
        }
    }
}

void Referee::on_unplugged(const std::string& link) {
    std::erase_if(expected_, [&](const auto& entry) { return entry.first.starts_with(link); });
    link == "north"  ? ipp_.clear()
    : link == "yard" ? star_.clear()
    : link == "fire" ? panel_.clear()
                     : void();
}

void Referee::catch_up() {
    for (const rtio::Event& event : world_.events) {
        on_event(event);
    }
    world_.events.clear();
    for (const World::Sent& sent : world_.sent) {
        on_sent(sent);
    }
    world_.sent.clear();
    for (const std::string& report : world_.reports) {
        if (report.starts_with("s100 shows point ") && report[18] == ' ' &&
            report.ends_with(" as 1")) {
            zones_.at(report[17] - '0').host_owed = false;
        }
    }
    world_.reports.clear();
}

/// Whatever a device has delivered in a sound frame must be published.
void Referee::on_delivery(rtiod::LinkId link, rtiod::Bytes bytes) {
    if (link == north) {
        // A frame that pauses has been cut short.
        const Time last = std::exchange(last_ipp_bytes_, world_.now());
        // The rest of one can wait through a stall, but then comes before the next request does.
        const bool has_paused = world_.stalled_since(last)
                                    ? last_request_ > last + 1s && last_request_ < world_.now()
                                    : world_.now() - last > 20ms;
        while (has_paused && ipp_.in_frame()) {
            ipp_.abandon();
            each_frame(ipp_, {}, [this](const auto& frame) { on_ipp(frame); });
        }
        each_frame(ipp_, bytes, [this](const auto& frame) { on_ipp(frame); });
    } else if (link == yard) {
        // A frame that pauses has been cut short, and would hide those that follow.
        const Time last = std::exchange(last_star_bytes_, world_.now());
        if (world_.now() - 150ms > last && !world_.stalled_since(last)) {
            star_.clear();
        }
        each_frame(star_, bytes, [this](const rtiod::star::Frame& frame) {
            if ((frame.word & rtiod::star::from_reader) != 0) {
                // An alert answers nothing.
                unanswered_[{yard, frame.address}] *= frame.code() == rtiod::star::unsync ? 1 : 0;
                heard_[fmt::format("yard/r{}/power_fault", frame.address)] = world_.now();
            }
            if (frame.word == 0x800A && (frame.data[11] & 0x80U) != 0) {
                const auto id = rtiod::number_at<std::uint64_t>(frame.data, 4, 6);
                expect(fmt::format("yard/seals/{}/tampered", rtiod::star::seal_name(id).view()));
            }
        });
    } else if (link == fire) {
        each_frame(panel_, bytes, [this](const auto& frame) { on_panel(frame); });
    }
}

void Referee::on_panel(const rtiod::panel::Frame& frame) {
    if (frame.to_panel) {
        return;
    }
    heard_["fire/alarm"] = world_.now();
    if (frame.type != rtiod::panel::FrameType::information ||
        std::exchange(panel_serial_, frame.serial) == frame.serial) {
        return;
    }
    // Until the control bit is settled, an alarm with that bit set reads as a poll.
    const bool is_plain = plan_.panel_dialect.s_frame_bit == 1 ||
                          world_.read("fire/dialect").quality == rtio::Quality::good;
    for (std::size_t unit = 0; is_plain && unit < frame.units(); ++unit) {
        if (const rtiod::Bytes body = frame.body_of(unit); body[10] == 1) {
            expect(fmt::format("fire/{}/detection/2/{}/1/alarm", body[1], body[7]));
        }
    }
}

void Referee::on_ipp(const rtiod::ipp::Frame& frame) {
    unanswered_[{north, frame.source}] = 0;
    const rtiod::ipp::DeviceType* type = rtiod::ipp::type_polled_by(frame.function);
    if (type == nullptr || frame.source == rtiod::ipp::master) {
        return;
    }
    const std::string point = frame.source == rom_address
                                  ? "north/rom/tamper"
                                  : fmt::format("north/d{}/tamper", frame.source);
    heard_[point] = world_.now();
    if (std::ranges::find(type->fields, "tamper", &rtiod::ipp::WireField::name)
            ->read(frame.data)[0] != 0) {
        expect(point);
    }
}

void Referee::expect(const std::string& point) {
    if (!points_[point].value) {
        expected_.try_emplace(point, world_.now() + publishing_time);
    }
}

void Referee::on_event(const rtio::Event& event) {
    require(event.kind != rtio::Event::Kind::lost, "the referee lost events");
    if (event.kind != rtio::Event::Kind::change) {
        return;
    }
    const std::string& point = event.point();
    const State now{event.value().is_set(), event.quality()};
    const State before = std::exchange(points_[point], now);
    if (verbose_) {
        fmt::print("{:9.3f}      {} = {} {}\n", (world_.now().time_since_epoch() - 1000h) / 1.0s,
                   point, to_json(event.value()), name_of(now.quality));
    }
    if (counts_silences_ && point.ends_with("/online") && !now.value) {
        on_offline(point);
    }
    if (point.starts_with("zone/z")) {
        Zone& zone = zones_.at(point[6] - '0');
        const bool holds =
            now.quality == rtio::Quality::stale && !plan_.zones.at(point[6] - '1').alarm_on_stale;
        zone.may_alarm = zone.may_alarm || now.value || now.quality == rtio::Quality::stale;
        zone.may_clear =
            zone.may_clear || (!now.value && (now.quality == rtio::Quality::good || holds));
        // While it awaits a verdict, its relay is as it was at start.
        if (now.quality == rtio::Quality::unknown && has_reloaded_) {
            zone.may_alarm = zone.may_clear = true;
        } else if (now.quality == rtio::Quality::unknown) {
            ((relays_at_start_ >> (point[6] - '1') & 1U) != 0 ? zone.may_alarm : zone.may_clear) =
                true;
        }
        if (now.is_alarm() && !before.is_alarm()) {
            zone.relay_owed = (relays_ >> (point[6] - '1') & 1) == 0;
            zone.host_owed = true;
        }
    } else if (now.value && !before.value && event.reading.means_alarm &&
               event.value().get_if<bool>() != nullptr && std::ranges::count(point, '/') > 1 &&
               point.find("/relays") == std::string::npos) {
        require(++rises_[point] <= raises_[point], "{} was published more often than it was raised",
                point);
        expected_.erase(point);
    }
}

void Referee::on_asked(rtiod::LinkId link, int address) {
    ++unanswered_[{link, address}];
    verdicts_.at(link).requests += counts_silences_ ? 1 : 0;
}

void Referee::on_offline(const std::string& point) {
    const rtiod::LinkId link = point.starts_with("north") ? north : yard;
    const int address =
        point.starts_with("north/rom") ? rom_address : std::stoi(point.substr(point.find('/') + 2));
    const int silences = unanswered_[{link, address}];
    require(silences >= offline_after, "{} turned false after {} failed requests", point, silences);
    ++verdicts_.at(link).outages;
}

void Referee::on_sent(const World::Sent& sent) {
    const ByteString& bytes = sent.bytes;
    if (sent.link == yard && bytes.size() > 1 && bytes[6] != rtiod::star::ack_ok &&
        bytes[6] != rtiod::star::unsync) {
        on_asked(yard, bytes[3] << 8 | bytes[4]);
    }
    if (sent.link == yard && bytes.size() > 1 && bytes[6] == rtiod::star::ack_ok) {
        require(sent.since_heard <= 50ms || world_.stalled_since(sent.time - sent.since_heard),
                "a packet was acknowledged late");
    }
    if (sent.link != north) {
        return;
    }
    require(sent.time - std::exchange(last_request_, sent.time) >= 125ms,
            "two requests within 125 ms");
    // The slaves ignore requests in the other candidate dialects.
    rtiod::ipp::Decoder slaves{{{plan_.ipp_dialect}}};
    each_frame(slaves, bytes, [&](const auto& frame) { on_request(sent.time, frame); });
}

void Referee::on_request(Time time, const rtiod::ipp::Frame& frame) {
    on_asked(north, frame.destination);
    if (rtiod::ipp::type_polled_by(frame.function) != nullptr) {
        const Time last = std::exchange(last_poll_[frame.destination], time);
        require(time - last >= 1s, "two polls of slave {} within 1 s", frame.destination);
        if (frame.destination == rom_address) {
            on_relay_poll(frame.data[0] << 8 | frame.data[1]);
        }
    } else if (frame.function == rtiod::ipp::set_tag) {
        tags_sent_.emplace(frame.data.begin(), frame.data.end() - 1);
    }
}

void Referee::on_relay_poll(int relays) {
    const int moved = std::exchange(relays_, relays) ^ relays;
    for (int relay = 1; relay < Revision::first_spare_relay; ++relay) {
        const bool alarm = (relays >> (relay - 1) & 1) != 0;
        if (relay <= max_zone_relay) {
            Zone& zone = zones_.at(relay);
            zone.relay_owed = zone.relay_owed && !alarm;
            // One poll may have left in the very call in which the zone rose.
            zone.polls_owing = zone.relay_owed ? zone.polls_owing + 1 : 0;
            require(zone.polls_owing <= 1, "an alarm of zone z{} was left out of its relay's polls",
                    relay);
        }
        if ((moved >> (relay - 1) & 1) == 0) {
            continue;
        }
        if (relay <= max_zone_relay) {
            Zone& zone = zones_.at(relay);
            require(alarm ? zone.may_alarm : zone.may_clear, "relay {} moved against its zone",
                    relay);
            // What the zone says now justifies the next move too; nothing older does.
            const State state = points_[fmt::format("zone/z{}", relay)];
            (alarm ? zone.may_alarm : zone.may_clear) = false;
            zone.may_alarm = zone.may_alarm ||
                             (!alarm && (state.value || state.quality == rtio::Quality::stale));
            continue;
        }
        const auto cause = std::ranges::find_if(sets_, [&](const Set& set) {
            return !set.used && set.relay == relay && set.value == alarm &&
                   set.answer->outcome != "rejected";
        });
        require(cause != sets_.end(), "relay {} moved with no command, or on a rejected one",
                relay);
        cause->used = true;
    }
}

void Referee::check() {
    catch_up();
    for (const auto& [point, due] : expected_) {
        require(world_.now() <= due || world_.stalled_since(due - publishing_time),
                "{} was delivered and not published", point);
    }
    check_ages();
}

void Referee::check_ages() {
    // Until it has read what waited, the service cannot know who was silent.
    if (world_.stalled_since(world_.now() - rtiod::stall_aftermath)) {
        return;
    }
    for (const auto& [point, time] : heard_) {
        const Duration limit = point.starts_with("fire")        ? panel_silence
                               : point.starts_with("north/rom") ? 16s + plan_.idle_poll
                               : point.starts_with("north")     ? 17s
                                                                : 30s;
        require(points_[point].quality != rtio::Quality::good || world_.now() - time <= limit,
                "{} is good, though its device has been silent for {} s", point,
                (world_.now() - time) / 1s);
    }
}

void Referee::check_end() {
    check();
    require(expected_.empty(), "an alarm was delivered and never published");
    for (int zone = 1; zone <= std::ssize(plan_.zones); ++zone) {
        const State state = points_[fmt::format("zone/z{}", zone)];
        require(!zones_.at(zone).relay_owed, "an alarm of zone z{} never reached its relay", zone);
        require(!zones_.at(zone).host_owed, "an alarm of zone z{} never reached the control room",
                zone);
        require(state.quality != rtio::Quality::good ||
                    state.value == ((relays_ >> (zone - 1) & 1) != 0),
                "relay {} has not followed its zone", zone);
    }
    for (const char* point : {"north/up", "yard/up", "fire/up", "s100/up", "north/rom/online"}) {
        require(points_[point].is_alarm(), "{} has not recovered", point);
    }
    for (std::size_t index = answers_excused_; index < world_.answers.size(); ++index) {
        require(world_.answers[index].outcome != "pending", "command {} has no outcome", index);
    }
    for (const auto& [tag, answer] : tags_) {
        require(answer->outcome != "rejected" || !tags_sent_.contains(tag),
                "the rejected set-tag {} was sent", tag);
        require(answer->outcome != "done" || tags_sent_.contains(tag),
                "the set-tag {} was done unsent", tag);
    }
}

}  // namespace test

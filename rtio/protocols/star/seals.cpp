#include "rtio/protocols/star/seals.hpp"

#include "rtio/core/summary.hpp"
#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

/// One miss is most likely a collision, and no reason to name another reader.
constexpr unsigned misses_before_handover = 2;

std::uint32_t bit_of(const Reader& reader) {
    return 1U << reader.index;
}

}  // namespace

Seals::Seals(const Config& config, const Host& host, Readers& readers)
    : config_{config},
      host_{host},
      readers_{readers},
      pool_{host.points().pool(config.name + "/seals", seal_schema_name)},
      seals_(pool_.table().capacity) {
    for (const SealConfig& listed : config.seals) {
        Seal& seal = *admit(listed.id);
        seal.listed = true;
        seal.to_ask = UINT32_MAX;
    }
}

bool Seals::hear(Time now, Time asked, Reader* reader, SealId id, const SealReport& report) {
    Seal* seal = find(id);
    seal = seal != nullptr ? seal : admit(id);
    if (seal == nullptr) {
        hear_without_room(now, asked, reader, id, report);
        return false;
    }
    const bool newcomer = seal->whereabouts != Whereabouts::present;
    if (reader != nullptr) {
        const Reader* last = seal->reader;
        if (newcomer || last == nullptr || !seal->is_current() || !last->verifies() ||
            (seal->missed >= misses_before_handover && reader->verifies())) {
            seal->reader = reader;
        }
        seal->to_ask = (newcomer ? 0 : seal->to_ask) | bit_of(*reader);
        if (seal->reader == reader) {
            seal->outages = reader->outages;
            seal->missed = 0;
            seal->heard_by_reader = now;
            reader->vouches = true;
        }
    }
    seal->to_ask = seal->reader == nullptr ? UINT32_MAX : seal->to_ask;
    seal->whereabouts = Whereabouts::present;
    seal->unheard = seal->failed_checks = 0;
    seal->in_doubt = false;
    seal->heard = now;

    const bool is_tampered = (report[status].value_or(0) & seal_tampered) != 0;
    const bool outdated =
        report[status] && !is_tampered && seal->tampered && asked < seal->tamper_heard;
    if (report[status] && !outdated) {
        seal->tampered = is_tampered;
        seal->tamper_heard = is_tampered ? now : seal->tamper_heard;
        overflow_.release(id);
    }
    publish(record_of(*seal), seal->reader, outdated ? SealReport{} : report);
    return newcomer;
}

void Seals::publish(RecordId record, const Reader* reader, const SealReport& report) const {
    Edit edit = host_.points().edit(record);
    edit.under(reader != nullptr ? reader->record : shm::no_record, false)
        .seen()
        .set_flag(present, true);
    edit.set_text(heard_by, reader != nullptr ? std::string_view{reader->config.name} : "");
    if (const auto bits = report[status]) {
        edit.set_flag(tampered, (*bits & seal_tampered) != 0)
            .set_flag(wire_open, (*bits & seal_open) != 0)
            .set_flag(low_battery, (*bits & seal_low_battery) != 0);
    }
    for (unsigned value = 0; value < report.size(); ++value) {
        if (report[value] && value == clock) {
            edit.set_text(first_value + value, time_text(*report[value]));
        } else if (report[value]) {
            edit.set_number(first_value + value, *report[value]);
        }
    }
}

void Seals::hear_without_room(Time now, Time asked, const Reader* reader, SealId id,
                              const SealReport& report) {
    if (!std::exchange(overflow_.raised, true)) {
        host_.log("no room for more than {} seals; raise max_seals", config_.max_seals);
    }
    const bool is_tampered = (report[status].value_or(0) & seal_tampered) != 0;
    if (report[status] && (is_tampered || asked >= overflow_tamper_heard_) &&
        overflow_.note(id, is_tampered)) {
        overflow_tamper_heard_ = is_tampered ? now : overflow_tamper_heard_;
        const RecordId passing = host_.points().add(pool_, seal_name(id));
        publish(passing, reader, report);
        host_.points().remove(pool_, passing);
    }
}

void Seals::end_verify(Reader& reader, Time asked) {
    for (Seal& seal : used()) {
        if ((seal.reader == &reader || seal.reader == nullptr) &&
            seal.whereabouts == Whereabouts::present) {
            seal.missed += seal.heard_by_reader < asked ? 1 : 0;
            seal.unheard += seal.heard < asked ? 1 : 0;
        }
    }
    for (Reader& any : readers_) {
        any.has_suspects = any.verifies();
    }
}

bool Seals::is_suspect(const Seal& seal, const Reader& reader) const {
    const unsigned unheard =
        seal.whereabouts == Whereabouts::present ? seal.unheard : reader.verifies_done;
    return (seal.whereabouts == Whereabouts::present || seal.whereabouts == Whereabouts::unheard) &&
           (seal.to_ask & bit_of(reader)) != 0 && unheard >= config_.missing_after;
}

std::optional<SealId> Seals::suspect_of(const Reader& reader) const {
    const auto rank = [](const Seal& seal) {
        return std::tuple{seal.failed_checks, !seal.listed, seal.heard};
    };
    const Seal* best = nullptr;
    for (const Seal& seal : used()) {
        if (is_suspect(seal, reader) && (best == nullptr || rank(seal) < rank(*best))) {
            best = &seal;
        }
    }
    return best != nullptr ? std::optional{best->id} : std::nullopt;
}

void Seals::on_unanswered(const Reader& reader, SealId id) {
    Seal* seal = find(id);
    if (seal == nullptr || !is_suspect(*seal, reader)) {
        return;
    }
    const std::uint32_t others = seal->to_ask & ~bit_of(reader);
    if (std::ranges::any_of(readers_, [&](const Reader& other) {
            return (others & bit_of(other)) != 0 && other.verifies() &&
                   other.sight != Reader::Sight::lost;
        })) {
        seal->to_ask = others;
        return;
    }
    seal->whereabouts = Whereabouts::missing;
    seal->reader = nullptr;
    seal->in_doubt = false;
    nothing_evictable_ = false;
    overflow_.raised =
        overflow_.raised && (seal->listed || seal->tampered || overflow_.any_alarm());
    host_.points()
        .edit(record_of(*seal))
        .lapse_from(heard_by)
        .under(shm::no_record, false)
        .set_flag(present, false);
}

void Seals::on_check_failed(SealId id) {
    Seal* seal = find(id);
    if (seal != nullptr && seal->whereabouts != Whereabouts::missing &&
        ++seal->failed_checks == config_.offline_after) {
        host_.log("seal {} is unheard and cannot be checked, so it is stale", seal_name(id).view());
        seal->in_doubt = true;
        host_.points().edit(record_of(*seal)).lapse_from(present);
    }
}

std::size_t Seals::count_of(const Reader& reader) const {
    return std::ranges::count(used(), &reader, &Seal::reader);
}

std::string_view Seals::forget(RecordId record) {
    Seal& seal = seals_[pool_.index_of(record)];
    if (seal.listed) {
        return "the site file lists this seal; remove it there";
    }
    remove(seal);
    overflow_.raised = overflow_.any_alarm();
    return {};
}

void Seals::forget_overflow() {
    overflow_ = {};
}

void Seals::summarise() {
    AnyOf any_tamper;
    AnyOf any_absence;
    for (const Reader& reader : readers_) {
        const bool watching = reader.sight == Reader::Sight::clear;
        const bool lost = reader.sight == Reader::Sight::lost;
        const Truth state{false, watching ? Quality::good
                                 : lost   ? Quality::stale
                                          : Quality::unknown};
        any_tamper.add(state);
        any_absence.add(state);
    }
    if (readers_.empty()) {
        any_tamper.add({false, Quality::stale});
        any_absence.add({false, Quality::stale});
    }
    any_tamper.add({overflow_.any_alarm(), Quality::good});
    for (const Seal& seal : used()) {
        const Quality quality = seal.is_current() ? Quality::good : Quality::stale;
        // A seal that has left keeps its tamper until it is forgotten, and makes nothing stale.
        any_tamper.add({seal.tampered, quality});
        if (seal.listed) {
            any_absence.add({seal.whereabouts == Whereabouts::missing,
                             seal.whereabouts == Whereabouts::unheard && !seal.in_doubt
                                 ? Quality::unknown
                                 : quality});
        }
    }
    const bool still_looking = std::ranges::any_of(readers_, [this](const Reader& reader) {
        const bool done = reader.verifies() ? reader.verifies_done >= config_.missing_after
                                            : reader.has_verdict();
        return !done && reader.sight != Reader::Sight::lost;
    });
    // It stays failed, or a reader's return would take a zone's alarm back with no seal heard.
    if (!still_looking) {
        host_.points().set_unheard(pool_, Quality::silent);
    }
    Edit link = host_.points().edit(host_.record());
    rtiod::publish(link, any_tampered, any_tamper.result());
    rtiod::publish(link, any_missing, any_absence.result());
    link.set_flag(overflow, overflow_.raised);
}

Seals::Seal* Seals::find(SealId id) {
    const auto record = pool_.find(seal_name(id));
    return record ? &seals_[pool_.index_of(*record)] : nullptr;
}

Seals::Seal* Seals::admit(SealId id) {
    const Text<13> name = seal_name(id);
    if (!pool_.has_room_for(name)) {
        Seal* gone = evictable();
        if (gone == nullptr) {
            return nullptr;
        }
        remove(*gone);
    }
    const std::size_t index = pool_.index_of(host_.points().add(pool_, name));
    used_ = std::max(used_, index + 1);
    seals_[index] = {id, Whereabouts::unheard};
    return &seals_[index];
}

/// The one that has been gone longest, among those that nobody needs to be told about.
Seals::Seal* Seals::evictable() {
    Seal* oldest = nullptr;
    for (Seal& seal : nothing_evictable_ ? std::span<Seal>{} : used()) {
        if (seal.whereabouts == Whereabouts::missing && !seal.listed && !seal.tampered &&
            (oldest == nullptr || seal.heard < oldest->heard)) {
            oldest = &seal;
        }
    }
    nothing_evictable_ = oldest == nullptr;
    return oldest;
}

void Seals::remove(Seal& seal) {
    host_.points().remove(pool_, record_of(seal));
    seal = {};
}

}  // namespace rtiod::star

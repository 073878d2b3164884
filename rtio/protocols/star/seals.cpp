#include "rtio/protocols/star/seals.hpp"

#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

/// One miss is most likely a collision, and no reason to name another reader.
constexpr unsigned misses_before_handover = 2;
/// How long a seal stays good while it waits for its check.
constexpr Duration check_patience = 30s;

std::uint32_t bit_of(const Reader& reader) {
    return 1U << reader.index;
}

/// Nothing in this run has shown which reader it is near, if any.
bool is_sought_by_all(const Row& row) {
    return row.listed || (row.recalled & field_bit(present)) != 0;
}

void set_values(Report& seal, const SealReport& report) {
    if (const auto bits = report[status]) {
        seal.set_flag(tampered, (*bits & seal_tampered) != 0)
            .set_flag(wire_open, (*bits & seal_open) != 0)
            .set_flag(low_battery, (*bits & seal_low_battery) != 0);
    }
    for (unsigned value = 0; value < report.size(); ++value) {
        if (report[value] && value == clock) {
            seal.set_text(first_value + value, time_text(*report[value]));
        } else if (report[value]) {
            seal.set_number(first_value + value, *report[value]);
        }
    }
}

}  // namespace

Seals::Seals(const Config& config, const Host& host, Readers& readers)
    : config_{config},
      host_{host},
      alarms_{host.alarms()},
      readers_{readers},
      pool_{alarms_.members()},
      seals_(pool_.table().capacity) {
    for (const SealConfig& listed : config.seals) {
        start_notes(alarms_.list(seal_name(listed.id)), listed.id).to_ask = every_reader;
    }
    judge_search();
}

Seals::Seal& Seals::start_notes(RecordId record, SealId id) {
    used_ = std::max<std::size_t>(used_, pool_.index_of(record) + 1);
    return seals_[pool_.index_of(record)] = {id};
}

void Seals::on_recalled(RecordId record) {
    const std::string_view name = alarms_.row(record).name;
    start_notes(record, parse_seal_name(name.substr(name.rfind('/') + 1)).value()).to_ask =
        every_reader;
}

bool Seals::hear(Time now, Time asked, const Reader* reader, SealId id, const SealReport& report,
                 bool owes_status) {
    std::optional<RecordId> record;
    bool newcomer = false;
    {
        Report seal = alarms_.report(seal_name(id));
        record = seal.record();
        newcomer = record && !seal.is_raised(present);
        reader = record ? note_hearing(now, reader, *record, id) : reader;
        seal.by(reader != nullptr ? reader->index : no_witness)
            .seen()
            .set_flag(present, true)
            .set_text(heard_by, reader != nullptr ? std::string_view{reader->config.name} : "");
        if (!report[status] || is_tampered(report) || !seal.has_alarm_after(asked)) {
            set_values(seal, report);
        }
    }
    if (record && report[status]) {
        seals_[pool_.index_of(*record)].unreadable = 0;
    } else if (record && (owes_status || seals_[pool_.index_of(*record)].unreadable > 0)) {
        note_unreadable(*record);
    }
    return newcomer;
}

/// The first time, a check may settle it.
void Seals::note_unreadable(RecordId record) {
    const unsigned times = ++seals_[pool_.index_of(record)].unreadable;
    if (times == 1) {
        alarms_.suspect(record, why_unreadable, check_patience);
        return;
    }
    if (times == 2) {
        host_.log("{} is stale: {}", alarms_.row(record).name.view(), why_unreadable);
    }
    alarms_.report(record).doubt_from(tampered, why_unreadable);
}

void Seals::salvage(const Reader& reader, SealId id, const SealReport& report) {
    if (!is_tampered(report)) {
        return;
    }
    Report seal = alarms_.report(seal_name(id));
    if (const auto record = seal.record();
        record && alarms_.row(*record).witness == no_witness && !alarms_.row(*record).left) {
        seal.by(reader.index);
    }
    seal.set_flag(tampered, true);
}

/// Returns the reader that answers for the seal from now on.
const Reader* Seals::note_hearing(Time now, const Reader* reader, RecordId record, SealId id) {
    const Row& row = alarms_.row(record);
    Seal& seal = row.has(present) ? seals_[pool_.index_of(record)] : start_notes(record, id);
    const Reader* own = row.witness != no_witness ? &readers_[row.witness] : nullptr;
    if (reader != nullptr) {
        if (own == nullptr || !alarms_.is_current(record, present) || !own->verifies() ||
            (seal.missed >= misses_before_handover && reader->verifies())) {
            own = reader;
        }
        seal.to_ask = (row.is_raised(present) ? seal.to_ask : 0) | bit_of(*reader);
        if (own == reader) {
            seal.missed = 0;
            seal.heard_by_reader = now;
        }
    }
    seal.to_ask = own == nullptr ? every_reader : seal.to_ask;
    seal.unheard = seal.failed_checks = 0;
    seal.heard = now;
    return own;
}

bool Seals::count_misses(Walk& walk, Time asked, Slice& slice) {
    const std::uint32_t seasoned = seasoned_readers();
    for (; walk.next < used_ && slice.has_room(); ++walk.next, slice.skip()) {
        const Row& row = row_at(walk.next);
        if (row.is_raised(present) &&
            (row.witness == walk.reader->index || row.witness == no_witness)) {
            Seal& seal = seals_[walk.next];
            seal.missed += seal.heard_by_reader < asked ? 1 : 0;
            seal.unheard += seal.heard < asked ? 1 : 0;
        }
        const std::uint32_t readers = suspecting(walk.next, seasoned);
        const bool may_collide =
            row.witness != no_witness &&
            seals_[walk.next].unheard < readers_[row.witness].misses_to_doubt();
        if (const RecordId record = pool_.record_at(walk.next);
            readers != 0 && !row.suspect && !may_collide && alarms_.is_current(record, present)) {
            alarms_.suspect(record, why_unchecked, check_patience);
            slice.spend(Slice::lookup);
        }
        walk.suspecting |= readers;
    }
    if (walk.next < used_) {
        return false;
    }
    for (Reader& reader : readers_) {
        reader.has_suspects = reader.verifies() && (walk.suspecting & bit_of(reader)) != 0;
    }
    return true;
}

/// Those that have verified often enough to miss a listed seal that nobody has ever heard.
std::uint32_t Seals::seasoned_readers() const {
    std::uint32_t seasoned = 0;
    for (const Reader& reader : readers_) {
        seasoned |= reader.verifies_done >= config_.missing_after ? bit_of(reader) : 0;
    }
    return seasoned;
}

/// The readers that should check on that seal.
std::uint32_t Seals::suspecting(std::size_t index, std::uint32_t seasoned) const {
    const Row& row = row_at(index);
    const Seal& seal = seals_[index];
    if (row.is_raised(present)) {
        return seal.unheard >= config_.missing_after || seal.unreadable == 1 ? seal.to_ask : 0;
    }
    return is_sought_by_all(row) && !row.left ? seal.to_ask & seasoned : 0;
}

bool Seals::find_suspect(Walk& walk, Slice& slice) const {
    const auto rank = [this](std::size_t index) {
        const Row& row = row_at(index);
        return std::tuple{seals_[index].failed_checks, !row.suspect, !row.listed,
                          seals_[index].heard};
    };
    const std::uint32_t seasoned = seasoned_readers();
    for (; walk.next < used_ && slice.has_room(); ++walk.next, slice.skip()) {
        if ((suspecting(walk.next, seasoned) & bit_of(*walk.reader)) != 0) {
            walk.best = !walk.best || rank(walk.next) < rank(*walk.best) ? walk.next : walk.best;
            slice.skip();
        }
    }
    return walk.next == used_;
}

std::optional<SealId> Seals::suspect_of(const Walk& walk) const {
    return walk.best ? std::optional{seals_[*walk.best].id} : std::nullopt;
}

void Seals::on_check(SealId id) {
    if (const auto record = pool_.find(seal_name(id)); record && alarms_.row(*record).suspect) {
        alarms_.suspect(*record, why_unchecked, check_patience, true);
    }
}

void Seals::on_unanswered(const Reader& reader, SealId id) {
    const auto record = pool_.find(seal_name(id));
    if (!record ||
        (suspecting(pool_.index_of(*record), seasoned_readers()) & bit_of(reader)) == 0) {
        return;
    }
    Seal& seal = seals_[pool_.index_of(*record)];
    const Row& row = alarms_.row(*record);
    if (row.is_raised(present) && seal.unheard < config_.missing_after) {
        note_unreadable(*record);
        return;
    }
    std::uint32_t others = 0;
    for (const Reader& other : readers_) {
        // A listed seal may have moved to a reader that has not had its chance to hear it.
        const bool is_due =
            is_sought_by_all(row)
                ? (seal.to_ask & bit_of(other)) != 0 || other.verifies_done < config_.missing_after
                : (seal.to_ask & bit_of(other)) != 0 && !other.has_lost_sight();
        others |= is_due && other.verifies() && &other != &reader ? bit_of(other) : 0;
    }
    if (others != 0) {
        seal.to_ask = others;
    } else {
        alarms_.report(*record).left().doubt_from(heard_by, why_left).set_flag(present, false);
    }
}

void Seals::on_check_failed(SealId id) {
    const auto record = pool_.find(seal_name(id));
    if (!record || (suspecting(pool_.index_of(*record), every_reader) == 0)) {
        return;
    }
    // In a crowd, a seal is checked before it is in doubt.
    const bool failed_before = seals_[pool_.index_of(*record)].failed_checks++ > 0;
    if ((failed_before || alarms_.row(*record).suspect) && alarms_.is_current(*record, present)) {
        host_.log("{} is stale: {}", alarms_.row(*record).name.view(), why_check_failed);
        alarms_.report(*record).doubt_from(present, why_check_failed);
    }
}

void Seals::judge_search() {
    if (std::ranges::all_of(readers_, [this](const Reader& reader) {
            return reader.has_lost_sight() ||
                   (reader.verifies() ? reader.verifies_done >= config_.missing_after
                                      : reader.has_verdict());
        })) {
        alarms_.end_search();
    }
}

}  // namespace rtiod::star

#include "rtio/core/alarms/summaries.hpp"

namespace rtiod {
namespace {

bool raises(const Row& row, const SummarySpec& summary) {
    return row.has(summary.field) && row.is_raised(summary.field) != summary.absence &&
           (row.listed || !summary.absence);
}

/// The row's share in one summary.
Tally share_of(const Row& row, const Witness& witness, const SummarySpec& summary) {
    if (summary.absence && !row.listed) {
        return {};
    }
    const Fields field = field_bit(summary.field);
    const bool heard = (row.heard & field) != 0;
    const bool raised = raises(row, summary);
    // What was quiet in the last run says no more than what has never been heard.
    if ((row.recalled & field) != 0 && !row.left) {
        return {.awaited = row.listed && !raised ? 1 : 0, .recalled = raised ? 1 : 0};
    }
    // One that has left keeps its alarm until it is forgotten, and makes nothing stale.
    const bool blind = !row.left && (row.blind() & field) != 0;
    // For one that resumes, the sight of its witness speaks.
    const bool watched = blind || !row.resumes;
    const bool current = watched && !blind && row.outages == witness.outages;
    return {.watched = watched ? 1 : 0,
            .current = current ? 1 : 0,
            .raised = raised ? 1 : 0,
            .alarms = raised && current ? 1 : 0,
            .awaited = row.listed && !row.left && !heard && !blind ? 1 : 0};
}

bool has_verdict(const AlarmTable::Head& head, const MemberSpec& members) {
    return members.announced != 0 ? head.witnesses[0].sight != Sight::awaited : head.searched;
}

Quality quality_of(Sight sight) {
    if (sight == Sight::awaited) {
        return Quality::unknown;
    }
    return sight == Sight::clear ? Quality::good : Quality::stale;
}

}  // namespace

unsigned tally(AlarmTable::Head& head, const MemberSpec& members, const Row& row, int sign) {
    Witness& witness = head.witnesses[row.witness];
    witness.members += sign;
    unsigned in_alarm = 0;
    for (std::size_t summary = 0; summary < members.summaries.size(); ++summary) {
        const Tally share = share_of(row, witness, members.summaries[summary]);
        Tally& sum = witness.tallies[summary];
        sum.watched += sign * share.watched;
        sum.current += sign * share.current;
        sum.raised += sign * share.raised;
        sum.alarms += sign * share.alarms;
        sum.awaited += sign * share.awaited;
        sum.recalled += sign * share.recalled;
        in_alarm |= share.alarms > 0 ? 1U << summary : 0;
    }
    return in_alarm;
}

unsigned summaries_raised_by(const MemberSpec& members, const Row& row) {
    unsigned raised = 0;
    for (std::size_t summary = 0; summary < members.summaries.size(); ++summary) {
        raised |= raises(row, members.summaries[summary]) ? 1U << summary : 0;
    }
    return raised;
}

void clear_current(Witness& witness) {
    for (Tally& sum : witness.tallies) {
        sum.current = sum.alarms = 0;
    }
}

int count_recalled(const AlarmTable::Head& head, const MemberSpec& members, std::size_t summary) {
    int recalled = head.witnesses[no_witness].tallies[summary].recalled;
    for (const Witness& witness : std::span{head.witnesses}.first(members.witnesses.size())) {
        recalled += witness.tallies[summary].recalled;
    }
    return has_verdict(head, members) ? recalled : 0;
}

AnyOf summarise(const AlarmTable::Head& head, const MemberSpec& members, std::size_t summary) {
    AnyOf any;
    // After the search, a listed member that is still unheard is a doubt like any other.
    const bool awaits = members.summaries[summary].absence || !head.searched;
    const Quality recalled = has_verdict(head, members) ? Quality::stale : Quality::unknown;
    const auto add_members_of = [&](const Witness& witness) {
        const Tally& sum = witness.tallies[summary];
        any.add(Truth::alarm(), sum.alarms);
        any.add({true, Quality::stale}, sum.raised - sum.alarms);
        any.add({false, Quality::stale}, sum.watched - sum.current);
        any.add({false, Quality::unknown}, awaits ? sum.awaited : 0);
        any.add({true, recalled}, sum.recalled);
    };
    for (const Witness& witness : std::span{head.witnesses}.first(members.witnesses.size())) {
        any.add({false, quality_of(witness.sight)});
        add_members_of(witness);
    }
    add_members_of(head.witnesses[no_witness]);
    if (members.witnesses.empty() || head.behind || head.lost) {
        any.add({false, Quality::stale});
    }
    return any;
}

}  // namespace rtiod

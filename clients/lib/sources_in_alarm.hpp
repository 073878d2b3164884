// Which of a zone's sources hold it in alarm now. Its `cause` is only that of its last alarm.
#pragma once

#include <map>

#include "clients/lib/alarms.hpp"

namespace rtio::detail {

/// The point of its link that sums it up, if there is one.
std::string summary_of(std::string_view point);

/// A source as the site file has it.
struct NamedSource {
    NamedSource(const SiteView& site, std::string_view source);

    /// Those of its bits that the zone has not bypassed, counted from 1; 0 stands for a flag.
    Bits in_service(const ZoneStatus& zone, const SiteView& site) const;

    bool is_inverted;
    std::string_view point;
    unsigned first_bit = 0;
    unsigned last_bit = 0;
};

class SourcesInAlarm {
public:
    /// Takes all of the site's points, and keeps pointers to them.
    SourcesInAlarm(const SiteView& site, const std::vector<Reading>& readings);

    std::vector<Source> of(const ZoneStatus& zone) const;

private:
    void add(const NamedSource& source, const ZoneStatus& zone, std::vector<Source>& found) const;

    const SiteView& site_;
    std::map<std::string_view, const Reading*> points_;
    std::multimap<std::string, std::string_view, std::less<>> behind_summaries_;
};

}  // namespace rtio::detail

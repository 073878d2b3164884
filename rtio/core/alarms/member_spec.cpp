#include "rtio/core/alarms/member_spec.hpp"

#include "rtio/core/pool.hpp"
#include "shm/paths.hpp"

namespace rtiod {

void describe_members(DirectoryBuilder& builder, const std::string& link, MemberSpec members) {
    std::vector<shm::Field> points;
    for (const SummarySpec& summary : members.summaries) {
        points.push_back(alarm(flag_field(summary.name)));
    }
    points.push_back(alarm(flag_field(std::string{overflow_point})));
    builder.extend_link_record(
        points, {std::string{forget_overflow_command}, "drop the alarms that have no record"});

    members.schema.commands.push_back(
        {std::string{forget_command}, "drop the record of one that is gone for good"});
    builder.add_pool(shm::join_path(link, members.folder), {std::move(members.schema)},
                     std::move(members.key), members.limit + Pool::passage, members.announced);
}

}  // namespace rtiod

#include "rtio/core/alarms/member_spec.hpp"

#include "rtio/core/pool.hpp"
#include "shm/paths.hpp"

namespace rtiod {

void describe_members(DirectoryBuilder& builder, const std::string& link, MemberSpec members) {
    std::vector<shm::Field> points;
    for (const SummarySpec& summary : members.summaries) {
        points.emplace_back(flag_field(summary.name)).alarm =
            summary.absence || members.schema.fields[summary.field].alarm;
    }
    points.push_back(alarm(flag_field(std::string{overflow_point})));
    std::vector<shm::CommandSpec> commands{
        {std::string{forget_overflow_command}, "drop the alarms that have no record"}};
    if (!members.key_arguments.empty()) {
        commands.push_back({std::string{forget_command},
                            fmt::format("drop the records of all {}s there", members.noun),
                            members.key_arguments});
    }
    builder.extend_link_record(points, commands);

    members.schema.commands.push_back(
        {std::string{forget_command}, "drop the record of one that is gone for good"});
    builder.add_pool(shm::join_path(link, members.folder), {std::move(members.schema)},
                     std::move(members.key), members.limit + Pool::passage, members.announced);
}

}  // namespace rtiod

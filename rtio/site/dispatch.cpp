#include "rtio/site/dispatch.hpp"

#include "rtio/zones/schema.hpp"

namespace rtiod {
namespace {

using Result = tl::expected<Routed, Message>;

/// Keeps arithmetic on a client's deadline in range, and no command waiting for ever.
constexpr Duration longest_wait = 24h;

template <class... Args>
Result refuse(fmt::format_string<Args...> format, Args&&... args) {
    return tl::make_unexpected(Message::of(format, std::forward<Args>(args)...));
}

Result route_set(const Points& points, std::string_view target, Command command) {
    const auto point = points.paths().find_point(target);
    if (!point) {
        return refuse("there is no point {:.100}", target);
    }
    const shm::Table& table = *point->record.table;
    const shm::Field& field =
        points.image().directory().schemas[point->schema].fields[point->field];
    if (!field.writable) {
        return refuse("{} is not writable", target);
    }
    if (table.pooled()) {
        return refuse("{} belongs to no device that the site file lists", target);
    }
    if (point->first_bit == 0 || point->first_bit != point->last_bit) {
        return refuse("{} is several bits; name one, as in {}/{}/1", target, table.path,
                      field.name);
    }
    if (!command.arguments.flag("value")) {
        return refuse("set needs the value true or false");
    }
    command.record = table.first_record;
    command.bit = point->first_bit;
    return Routed{table.link, command};
}

Result route_send(const Points& points, std::string_view target, Command command) {
    const auto path = points.paths().find_record(target);
    const auto record = path ? points.find(*path) : std::nullopt;
    if (!record) {
        return refuse("there is no link or device {:.100}", target);
    }
    const auto& known = points.read(*record).schema().commands;
    const auto spec = std::ranges::find(known, command.name, &shm::CommandSpec::name);
    if (spec == known.end()) {
        return refuse("{} has no command {:.40}; `rtioctl commands {}` lists what it takes", target,
                      command.name, target);
    }
    const shm::Link& link = points.image().directory().links[path->table->link];
    if (spec->guarded && std::ranges::find(link.allow, spec->name) == link.allow.end()) {
        return refuse(R"({0} is not allowed; add "{0}" to `allow` of link {1} in the site file)",
                      spec->name, link.name);
    }
    if (const Message problem = command.arguments.check(*spec); !problem.empty()) {
        return tl::make_unexpected(problem);
    }
    command.record = *record;
    // The request's bytes are gone after this call; the directory's name lasts.
    command.name = spec->name;
    return Routed{path->table->link, command};
}

/// `fire/1/detection/2 forget` stands for `fire forget station=1 kind=detection line=2`.
bool spell_out_forget(const Points& points, shm::Request& request) {
    std::string_view rest = request.target;
    const std::string_view link = shm::take_segment(rest);
    const auto own = points.paths().find_record(link);
    if (request.command != forget_command || request.argument_count > 0 || rest.empty() || !own) {
        return false;
    }
    const auto& known = points.image().directory().schemas[own->table->schemas[0]].commands;
    const auto spec = std::ranges::find(known, forget_command, &shm::CommandSpec::name);
    while (spec != known.end() && !rest.empty() &&
           request.argument_count < spec->arguments.size()) {
        const std::size_t part = request.argument_count++;
        request.argument_store[part] = {spec->arguments[part].name, shm::take_segment(rest)};
    }
    request.target = link;
    return rest.empty();
}

}  // namespace

Result route(const Points& points, shm::Request& request, const Ticket& ticket, Time now) {
    if (const Message problem = take_out_by(request); !problem.empty()) {
        return tl::make_unexpected(problem);
    }
    if (shm::Request whole = request; spell_out_forget(points, whole)) {
        request = whole;
    }
    const Time deadline = std::min(Time{Duration{request.deadline_ns}}, now + longest_wait);
    const Command command{ticket, deadline, shm::no_record, request.command,
                          Arguments{request.arguments()}};
    Result routed = request.command == shm::set_command
                        ? route_set(points, request.target, command)
                        : route_send(points, request.target, command);
    return routed && deadline <= now ? refuse("{}", reason_too_late) : routed;
}

Message describe(const shm::Request& request) {
    auto text =
        Message::of("{}{}{}", request.target, request.target.empty() ? "" : " ", request.command);
    for (const auto& [key, value] : request.arguments()) {
        // They have entries of their own, so that neither can pass for the other.
        if (!remark_named(request, key)) {
            text.add(" {}={}", key, value);
        }
    }
    return text;
}

}  // namespace rtiod

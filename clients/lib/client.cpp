#include "rtio/client.hpp"

#include <cmath>
#include <filesystem>

#include "base/run_dir.hpp"
#include "clients/lib/alarms.hpp"
#include "clients/lib/attachment.hpp"
#include "clients/lib/commander.hpp"
#include "clients/lib/readings.hpp"
#include "clients/lib/reasons.hpp"

namespace rtio {
namespace {

using detail::Attachment;

shm::PointPath locate(const Attachment& attachment, std::string_view path) {
    const auto point = attachment.paths().find_point(path);
    if (!point || point->first_bit != point->last_bit) {
        attachment.require(path);
        throw Error{Error::Kind::no_such_point, printable(path) + " is more than one point"};
    }
    return *point;
}

/// Copies the point's record, and returns what `show(shown, field)` makes of it. Nullopt if the
/// record has not appeared.
template <class Show>
auto show_point(const Attachment& attachment, const shm::PointPath& point, std::uint32_t& hint,
                shm::Record& record, Show show)
    -> std::optional<std::invoke_result_t<Show, detail::Shown, unsigned>> {
    const shm::Image& image = attachment.image();
    const shm::Field& named = image.directory().schemas[point.schema].fields[point.field];
    // The heartbeat first: it vouches only for what was written before it.
    const bool alive = attachment.alive();
    const shm::Table& table = *point.record.table;
    // Before the record too: one that has appeared by then is found.
    const std::uint32_t presumed = detail::presumed_in(image, table);
    const bool found = detail::find_record(image, point.record, hint, record);
    if (!found && presumed != 0) {
        record = detail::blank_record(table, point.record.key);
    }
    if (found || presumed != 0) {
        const shm::Schema& schema = image.directory().schemas[record.schema];
        const auto field =
            record.schema == point.schema ? point.field : schema.find_field(named.name);
        if (field && point.first_bit <= schema.fields[*field].width) {
            return show(detail::Shown{table, schema, record, image.gate_over(record.standing),
                                      alive, presumed},
                        *field);
        }
    }
    return std::nullopt;
}

Reading read_point(const Attachment& attachment, std::string_view path, const shm::PointPath& point,
                   std::uint32_t& hint) {
    shm::Record record;
    auto reading = show_point(
        attachment, point, hint, record,
        [&](const auto& shown, unsigned field) { return shown.reading(field, point.first_bit); });
    const shm::Field& named =
        attachment.image().directory().schemas[point.schema].fields[point.field];
    return reading ? std::move(*reading)
                   : Reading{.point = std::string{path}, .means_alarm = named.alarm};
}

/// The records of a pool may be of several kinds. Until one has appeared, the first kind stands in.
const shm::Field& field_at(const shm::Image& image, const shm::PointPath& point) {
    const auto& schemas = image.directory().schemas;
    const shm::Field& named = schemas[point.schema].fields[point.field];
    shm::Record record;
    std::uint32_t hint = 0;
    if (point.record.table->schemas.size() > 1 &&
        detail::find_record(image, point.record, hint, record)) {
        if (const auto field = schemas[record.schema].find_field(named.name)) {
            return schemas[record.schema].fields[*field];
        }
    }
    return named;
}

/// If `path` is of a record that has not appeared, adds its points: as unknown, or as normal
/// where its link would have told otherwise.
void add_absent(const Attachment& attachment, std::string_view path,
                std::vector<Reading>& readings) {
    const auto point = attachment.paths().find_point(path);
    const auto absent = point ? point->record : attachment.paths().find_record(path);
    shm::Record blank;
    std::uint32_t hint = 0;
    const bool alive = attachment.alive();
    const std::uint32_t presumed =
        absent ? detail::presumed_in(attachment.image(), *absent->table) : 0;
    if (absent && !detail::find_record(attachment.image(), *absent, hint, blank)) {
        blank = detail::blank_record(*absent->table, absent->key);
        const auto& schema = attachment.image()
                                 .directory()
                                 .schemas[point ? point->schema : absent->table->schemas[0]];
        detail::Selection{{std::string{path}}}.collect(
            {*absent->table, schema, blank, {}, alive, presumed}, readings);
    }
}

detail::SiteView view_of(const Attachment& attachment) {
    return {attachment.image(), attachment.paths(), attachment.labels(), attachment.alive()};
}

bool has_zero(std::string_view text) {
    return text.find('\0') != std::string_view::npos;
}

Histogram read_histogram(const shm::HistogramSpec& spec, const shm::Histogram& shared) {
    using std::chrono::nanoseconds;
    Histogram histogram{spec.name, nanoseconds{spec.window_ns}, 0, nanoseconds{shared.sum_ns.get()},
                        nanoseconds{shared.max_ns.get()}};
    for (std::size_t bucket = 0; bucket < shared.buckets.size(); ++bucket) {
        if (const std::uint64_t count = shared.buckets[bucket].get()) {
            histogram.buckets.push_back({nanoseconds{shm::Histogram::limit_ns(bucket)}, count});
            histogram.count += count;
        }
    }
    return histogram;
}

CommandInfo info_of(std::string target, const shm::CommandSpec& spec,
                    const std::vector<std::string>& allow) {
    constexpr std::array types{"flag", "number", "text", "hex", "time", "choice"};
    CommandInfo info{std::move(target), spec.name, spec.help,
                     !spec.guarded || std::ranges::count(allow, spec.name) > 0};
    for (const shm::Argument& argument : spec.arguments) {
        info.arguments.push_back({argument.name, types[std::size_t(argument.type) % types.size()],
                                  argument.required, argument.min, argument.max, argument.choices,
                                  argument.help});
    }
    return info;
}

}  // namespace

std::string default_run_dir() {
    return base::default_run_dir();
}

std::chrono::nanoseconds Histogram::quantile(double fraction) const {
    double left = std::ceil(fraction * static_cast<double>(count));
    for (const Bucket& bucket : buckets) {
        left -= static_cast<double>(bucket.count);
        if (left <= 0) {
            return std::min(bucket.below, max);
        }
    }
    return max;
}

struct Point::State {
    std::string run_dir;
    std::string path;
    std::shared_ptr<const Attachment> attachment;
    shm::PointPath place;
    std::uint32_t hint = 0;

    /// For a whole point of a listed device, all but its value and quality is known beforehand.
    struct Shortcut {
        shm::Slot slot;
        std::size_t first_word;
        std::size_t end_word;
        ValueView view;
    };
    std::optional<Shortcut> shortcut;
    shm::Record viewed{.body = {}};

    void renew() {
        const auto latest = Attachment::renew(attachment, run_dir);
        if (latest == attachment) {
            return;
        }
        place = locate(*latest, path);
        attachment = latest;
        shortcut.reset();
        const shm::Table& table = *place.record.table;
        const shm::Field& field =
            latest->image().directory().schemas[place.schema].fields[place.field];
        const PointInfo::Type type = detail::type_of(field);
        if (!table.pooled() && place.first_bit == 0 && type != PointInfo::Type::text) {
            constexpr std::size_t word = sizeof(shm::Word);
            shortcut = {latest->image().slot(table, table.first_record),
                        field.offset / word,
                        (field.offset + field.size() + word - 1) / word,
                        {Quality::good, type, field.alarm, viewed.value(field)}};
        }
    }
};

Point::Point(std::string run_dir, std::string path)
    : state_{std::make_unique<State>(State{std::move(run_dir), std::move(path)})} {
    read();
}

Point::Point(Point&& other) noexcept = default;
Point& Point::operator=(Point&& other) noexcept = default;
Point::~Point() = default;

Reading Point::read() {
    State& s = *state_;
    if (s.attachment == nullptr || !s.attachment->is_current()) {
        s.renew();
    }
    return read_point(*s.attachment, s.path, s.place, s.hint);
}

ValueView Point::view() {
    State& s = *state_;
    if (!s.attachment->is_current()) {
        s.renew();
    } else if (s.shortcut) {
        s.shortcut->slot.read_part(s.viewed, s.shortcut->first_word, s.shortcut->end_word);
        const shm::Standing& standing = s.viewed.standing;
        if (standing.quality(s.place.field, s.attachment->image().gate_over(standing)) ==
            shm::Quality::good) {
            return s.shortcut->view;
        }
    }
    const shm::Field& named =
        s.attachment->image().directory().schemas[s.place.schema].fields[s.place.field];
    return show_point(*s.attachment, s.place, s.hint, s.viewed,
                      [&s](const auto& shown, unsigned field) {
                          return shown.view(field, s.place.first_bit);
                      })
        .value_or(ValueView{Quality::unknown,
                            s.place.first_bit == 0 ? detail::type_of(named) : PointInfo::Type::flag,
                            named.alarm});
}

struct Client::State {
    std::string run_dir;
    std::shared_ptr<const Attachment> attachment;
    std::optional<detail::Commander> commander;

    const Attachment& attach() {
        attachment = Attachment::renew(attachment, run_dir);
        return *attachment;
    }
};

Client::Client(std::string run_dir) : state_{std::make_unique<State>()} {
    // A daemon changes its directory.
    std::error_code error;
    const std::filesystem::path absolute = std::filesystem::absolute(run_dir, error);
    state_->run_dir = error ? std::move(run_dir) : absolute.string();
}

Client::Client(Client&& other) noexcept = default;
Client& Client::operator=(Client&& other) noexcept = default;
Client::~Client() = default;

bool Client::alive() {
    try {
        const auto& known = state_->attachment;
        return (known != nullptr && known->is_current()) || state_->attach().alive();
    } catch (const std::exception&) {
        return false;
    }
}

Status Client::status() {
    try {
        state_->attach();
    } catch (const Error& error) {
        if (error.kind() == Error::Kind::no_service) {
            return {};
        }
        throw;
    }
    const shm::Image& image = state_->attachment->image();
    const shm::Realtime realtime = image.header().realtime;
    Status status{state_->attachment->alive(),
                  image.header().pid,
                  detail::run_name(image),
                  image.events().last_seq(),
                  image.header().dropped_log_lines.get(),
                  {realtime.priority > 0, realtime.priority,
                   realtime.cpu >= 0 ? std::optional{realtime.cpu} : std::nullopt,
                   realtime.memory_locked != 0, realtime.preempt_rt != 0}};
    const Attachment& attachment = *state_->attachment;
    for (const shm::Link& link : image.directory().links) {
        LinkStatus& entry = status.links.emplace_back(LinkStatus{
            link.name, link.kind, link.port, std::string{attachment.labels().at(link.name)}});
        const std::string up_path = link.name + "/up";
        std::uint32_t hint = 0;
        const Reading up = read_point(attachment, up_path, locate(attachment, up_path), hint);
        if (up.quality != Quality::unknown || !status.alive) {
            entry.up = up.quality == Quality::good && up.value.is_set();
        }
        for (std::size_t i = 0; i < link.counters.size(); ++i) {
            entry.counters.emplace_back(link.counters[i], image.counters(link)[i].get());
        }
        for (std::size_t i = 0; i < link.histograms.size(); ++i) {
            entry.histograms.push_back(
                read_histogram(link.histograms[i], image.histograms(link)[i]));
        }
    }
    return status;
}

Reading Client::get(std::string_view point) {
    const Attachment& attachment = state_->attach();
    std::uint32_t hint = 0;
    return read_point(attachment, point, locate(attachment, point), hint);
}

std::vector<Reading> Client::get_all(const std::vector<std::string>& paths) {
    const Attachment& attachment = state_->attach();
    const detail::Selection selection{paths};
    std::vector<Reading> readings = read_all(attachment.image(), selection, attachment.alive());
    for (const std::string& path : selection.paths()) {
        attachment.require(path);
        add_absent(attachment, path, readings);
    }
    return readings;
}

Point Client::point(std::string path) {
    return {state_->run_dir, std::move(path)};
}

PointInfo Client::describe(std::string_view point) {
    const Attachment& attachment = state_->attach();
    const auto found = attachment.paths().find_point(point);
    const shm::PointPath place = found ? *found : locate(attachment, point);
    const shm::Field& field = field_at(attachment.image(), place);
    if (place.last_bit > field.width) {
        throw Error{Error::Kind::no_such_point, "no point matches " + printable(point)};
    }
    PointInfo info{detail::type_of(field), std::string{point}, 0, 0, field.alarm,
                   field.writable,         field.telemetry};
    if (place.first_bit != 0) {
        info.type =
            place.first_bit == place.last_bit ? PointInfo::Type::flag : PointInfo::Type::bits;
        info.point.resize(point.rfind('/'));
        info.first_bit = place.first_bit;
        info.bits = place.last_bit - place.first_bit + 1;
    } else if (field.type == shm::FieldType::bits) {
        info.first_bit = 1;
        info.bits = field.width;
    } else if (field.type == shm::FieldType::flag) {
        info.bits = 1;
    } else if (field.type == shm::FieldType::number) {
        info.bits = 8U * field.width;
    }
    return info;
}

std::string Client::why(std::string_view point) {
    const Attachment& attachment = state_->attach();
    attachment.require(point);
    return attachment.alive() ? detail::explain(attachment.image(), attachment.paths(), point)
                              : "rtiod is not running";
}

std::string Client::memory_trouble() {
    return detail::explain(state_->attach().image().header());
}

std::uint64_t Client::failed_wakes() {
    return state_->attach().image().header().failed_wakes.load(std::memory_order_relaxed);
}

std::optional<bool> Client::config_current() {
    try {
        const Attachment& attachment = state_->attach();
        const shm::SiteFileState state = attachment.image().header().site_file;
        if (attachment.alive() && state != shm::SiteFileState::unknown) {
            return state == shm::SiteFileState::current;
        }
    } catch (const Error& error) {
        if (error.kind() != Error::Kind::no_service) {
            throw;
        }
    }
    return std::nullopt;
}

Tap Client::tap(std::string link, bool history) {
    return {state_->run_dir, std::move(link), history};
}

std::string Client::label(std::string_view path) {
    return std::string{state_->attach().labels().at(path)};
}

std::string Client::label_of(std::string_view point) {
    return std::string{state_->attach().labels().of(point)};
}

std::vector<ZoneStatus> Client::zones() {
    return read_zones(view_of(state_->attach()));
}

std::vector<Alarm> Client::alarms() {
    return find_alarms(view_of(state_->attach()));
}

std::vector<Alarm> Client::alarms_among(const std::vector<Reading>& readings) {
    return find_alarms_among(view_of(state_->attach()), readings);
}

Watch Client::watch(std::string path) {
    return watch_all({std::move(path)});
}

Watch Client::watch_all(std::vector<std::string> paths, WatchOptions options) {
    return {state_->run_dir, std::move(paths), std::move(options)};
}

Reply Client::set(std::string_view point, bool value, std::chrono::nanoseconds timeout) {
    return send(point, shm::set_command, {{"value", value ? "true" : "false"}}, timeout);
}

Reply Client::reload(const ReloadOptions& options) {
    Arguments arguments;
    for (const auto& [key, given] : {std::pair{shm::reload_force, options.force},
                                     {shm::reload_keep_site_file, options.keep_site_file}}) {
        if (given) {
            arguments.emplace_back(key, "true");
        }
    }
    Reply reply = send("", shm::reload_command, arguments);
    // The released service takes the empty target for a link's name.
    if (reply.outcome == Outcome::rejected && reply.reason.starts_with("there is no link")) {
        reply.reason = "the running rtiod is too old to reload; restart it";
    }
    return reply;
}

Reply Client::send(std::string_view target, std::string_view command, const Arguments& arguments,
                   std::chrono::nanoseconds timeout) {
    const auto deadline = detail::Commander::Clock::now() +
                          std::min<std::chrono::nanoseconds>(timeout, std::chrono::hours{24});
    shm::Request request{0, deadline.time_since_epoch().count(), target, command};
    bool well_formed =
        arguments.size() <= shm::max_arguments && !has_zero(target) && !has_zero(command);
    for (const auto& [key, value] : arguments) {
        well_formed = well_formed && !has_zero(key) && !has_zero(value);
        if (well_formed) {
            request.argument_store[request.argument_count++] = {key, value};
        }
    }
    if (!well_formed) {
        return {Outcome::rejected, "the command has too many arguments, or a zero byte in it"};
    }
    try {
        // A reload hangs up on every client. What the service has not taken can be sent again.
        for (int tries = 0; tries < 5; ++tries) {
            const Attachment& service = state_->attach();
            if (!service.alive()) {
                throw Error{Error::Kind::no_service, "no service is running in " + state_->run_dir};
            }
            // The first try does not ask: a hang-up shows as soon as no outcome comes.
            if (tries > 0 || !state_->commander || !state_->commander->is_of_this_process()) {
                state_->commander.emplace(state_->run_dir, deadline);
            }
            if (auto reply = state_->commander->execute(request, service.clock_lead(),
                                                        [this] { return alive(); })) {
                return std::move(*reply);
            }
        }
        return {Outcome::rejected, "the service hangs up before it takes the command; see its log"};
    } catch (const Error& error) {
        return {Outcome::rejected, error.what(), "", error.kind() == Error::Kind::no_service};
    } catch (const std::system_error& error) {
        return {Outcome::rejected, error.what()};
    }
}

std::vector<CommandInfo> Client::commands(std::string_view target) {
    const Attachment& attachment = state_->attach();
    attachment.require(target);
    const shm::Directory& directory = attachment.image().directory();
    const auto record = attachment.paths().find_record(target);
    std::map<std::string, const std::vector<std::string>*> allowed_in_zone;
    for (const shm::Zone& zone : directory.zones) {
        allowed_in_zone["zone/" + zone.name] = &zone.allow;
    }
    std::vector<CommandInfo> commands;
    for (const shm::Table& table : directory.tables) {
        const bool named = record && record->table == &table;
        const auto zone = allowed_in_zone.find(table.path);
        if ((table.link == shm::no_link && zone == allowed_in_zone.end()) ||
            (!named && !shm::is_within(table.path, target))) {
            continue;
        }
        const std::string name =
            named ? std::string{target} : shm::join_path(table.path, table.pooled() ? "*" : "");
        for (const shm::CommandSpec& spec : directory.schemas[table.schemas[0]].commands) {
            commands.push_back(info_of(
                name, spec,
                table.link != shm::no_link ? directory.links[table.link].allow : *zone->second));
        }
    }
    return commands;
}

}  // namespace rtio

#include "rtio/core/directory_builder.hpp"

namespace rtiod {

shm::Field flag_field(std::string name) {
    return {std::move(name), shm::FieldType::flag, 1};
}

shm::Field bits_field(std::string name, std::uint16_t bits) {
    return {std::move(name), shm::FieldType::bits, bits};
}

shm::Field number_field(std::string name, std::uint16_t size, std::vector<shm::Label> labels) {
    return {.name = std::move(name),
            .type = shm::FieldType::number,
            .width = size,
            .labels = std::move(labels)};
}

shm::Field text_field(std::string name, std::uint16_t max_size) {
    return {std::move(name), shm::FieldType::text, max_size};
}

shm::Field message_field(std::string name, std::uint16_t max_size) {
    return {
        .name = std::move(name), .type = shm::FieldType::bytes, .width = max_size, .message = true};
}

shm::Field alarm(shm::Field field) {
    field.alarm = true;
    return field;
}

shm::Field telemetry(shm::Field field) {
    field.telemetry = true;
    return field;
}

shm::Schema link_schema(std::string name, std::vector<shm::Field> own_fields,
                        std::vector<shm::CommandSpec> commands) {
    own_fields.insert(own_fields.begin(), {flag_field("up"), text_field("dialect", 80)});
    return {std::move(name), std::move(own_fields), std::move(commands)};
}

void DirectoryBuilder::begin_link(shm::Link link) {
    link_ = static_cast<std::uint32_t>(directory_.links.size());
    directory_.links.push_back(std::move(link));
    add_counters({"requests", "replies", "no_response", "overruns", "frame_errors", "bytes_in",
                  "bytes_out", "opens", "throttled", "unpublished"});
    add_histogram("timer_lateness", 0s);
    add_histogram("reply_time", 0s);
}

void DirectoryBuilder::add_counters(std::initializer_list<const char*> names) {
    auto& counters = directory_.links.back().counters;
    counters.insert(counters.end(), names.begin(), names.end());
}

void DirectoryBuilder::add_histogram(std::string name, Duration window) {
    directory_.links.back().histograms.push_back({std::move(name), window.count()});
}

void DirectoryBuilder::set_reply_window(Duration window) {
    directory_.links.back().histograms[static_cast<unsigned>(Timing::reply_time)].window_ns =
        window.count();
}

void DirectoryBuilder::add_record(std::string path, const shm::Schema& schema,
                                  const std::string& label) {
    add_caption(path, label);
    directory_.tables.push_back({std::move(path), link_, {intern(schema)}});
}

void DirectoryBuilder::extend_link_record(const std::vector<shm::Field>& fields,
                                          const std::vector<shm::CommandSpec>& commands) {
    const shm::Table& own = *std::ranges::find(directory_.tables, link_, &shm::Table::link);
    shm::Schema& schema = directory_.schemas[own.schemas[0]];
    if (!schema.find_field(fields[0].name)) {
        schema.fields.insert(schema.fields.end(), fields.begin(), fields.end());
        schema.commands.insert(schema.commands.end(), commands.begin(), commands.end());
        schema.lay_out();
    }
}

void DirectoryBuilder::add_pool(std::string path, const std::vector<shm::Schema>& schemas,
                                std::vector<shm::KeyPart> key, std::uint32_t capacity,
                                std::uint32_t presumed) {
    shm::Table table{std::move(path), link_, {}, std::move(key), capacity};
    table.presumed = presumed;
    for (const shm::Schema& schema : schemas) {
        table.schemas.push_back(intern(schema));
    }
    directory_.tables.push_back(std::move(table));
}

void DirectoryBuilder::add_reasons(std::span<const Why> reasons) {
    for (const Why why : reasons) {
        if (reasons_.emplace(why).second) {
            directory_.reasons.emplace_back(why);
        }
    }
}

void DirectoryBuilder::add_caption(std::string path, const std::string& label) {
    if (!label.empty()) {
        directory_.captions.push_back({std::move(path), label});
    }
}

std::uint16_t DirectoryBuilder::intern(const shm::Schema& schema) {
    auto& schemas = directory_.schemas;
    const auto index = static_cast<std::uint16_t>(
        std::ranges::find(schemas, schema.name, &shm::Schema::name) - schemas.begin());
    if (index == schemas.size()) {
        schemas.emplace_back(schema).lay_out();
    }
    return index;
}

}  // namespace rtiod

#include "shm/image.hpp"

#include <unistd.h>

#include <fstream>

namespace rtio::shm {
namespace {

void require(bool condition, const char* otherwise) {
    if (!condition) {
        throw BadImage{otherwise};
    }
}

std::size_t stats_size(const Link& link) {
    return link.counters.size() * sizeof(Counter) + link.histograms.size() * sizeof(Histogram);
}

std::uint64_t table_size(const Table& table) {
    return sizeof(TableHead) + std::uint64_t{table.capacity} * table.stride;
}

std::uint64_t index_size(const Table& table) {
    return KeyIndex::words_for(table.capacity) * sizeof(std::uint32_t);
}

std::uint64_t traffic_size(std::uint32_t capacity) {
    return sizeof(TrafficRing::Head) + std::uint64_t{capacity} * sizeof(TrafficRing::Cell);
}

Header& checked_header(std::span<std::byte> memory) {
    require(memory.size() >= sizeof(Header), "it is too short to be an rtio image");
    auto& header = *reinterpret_cast<Header*>(memory.data());
    require(header.magic == image_magic, "it is not an rtio image");
    if (header.version != image_version) {
        throw BadImage{"its layout is version " + std::to_string(header.version) +
                       ", and this program reads version " + std::to_string(image_version) +
                       "; use the library that came with the service"};
    }
    require(header.size == memory.size(), "it has been cut short or added to");
    require(header.directory_size <= memory.size() - sizeof(Header), "its directory is cut short");
    require(std::has_single_bit(header.event_capacity) && header.events_offset < memory.size(),
            "its event ring is damaged");
    return header;
}

EventRing ring_in(std::span<std::byte> memory) {
    Header& header = checked_header(memory);
    return {header.events, reinterpret_cast<EventRing::Cell*>(&memory[header.events_offset]),
            header.event_capacity};
}

void check_schema(const Schema& schema) {
    require(schema.fields.size() <= max_fields && schema.body_size() <= max_body_size,
            "one of its records is too large");
    for (const Field& field : schema.fields) {
        require(field.type <= FieldType::bytes && field.width > 0 &&
                    (field.type != FieldType::flag || field.width == 1) &&
                    values_size(field) + max_device_time_size <= max_payload_size,
                "one of its points is malformed");
    }
    for (const Blinding& blinding : schema.blindings) {
        require(std::max(blinding.fault, blinding.hidden) < schema.fields.size() &&
                    (schema.fields[blinding.fault].type != FieldType::bits ||
                     schema.fields[blinding.fault].size() >= schema.fields[blinding.hidden].size()),
                "one of its points is hidden by a fault that does not fit it");
    }
}

}  // namespace

BootId boot_id() {
    BootId id{};
    std::ifstream{"/proc/sys/kernel/random/boot_id"}.getline(id.data(), id.size());
    return id;
}

std::string run_name(std::uint64_t run) {
    std::string name;
    for (int shift = 60; shift >= 0; shift -= 4) {
        name += "0123456789abcdef"[run >> shift & 15U];
    }
    return name;
}

std::string retired_image_file(std::string_view run_name) {
    return std::string{image_file} + "-" + std::string{run_name};
}

bool may_be_of_this_boot(const Header& header) {
    const BootId ours = boot_id();
    return ours[0] == 0 || header.boot[0] == 0 || ours == header.boot;
}

ImagePlan::ImagePlan(Directory described, std::uint32_t events)
    : directory{std::move(described)}, event_capacity{std::bit_ceil(events)} {
    // Offsets are stored at a fixed width, so assigning them does not change the directory's size.
    size = sizeof(Header) + encode(directory).size();
    const auto place = [this](std::size_t bytes) {
        const std::size_t offset = round_up(size, cache_line);
        size = offset + bytes;
        return offset;
    };
    for (Link& link : directory.links) {
        link.stats_offset = place(stats_size(link));
    }
    std::uint32_t records = 0;
    for (Table& table : directory.tables) {
        std::size_t body = 0;
        for (const std::uint16_t schema : table.schemas) {
            body = std::max(body, directory.schemas.at(schema).body_size());
        }
        table.first_record = records;
        records += table.capacity;
        table.copy_size = round_up(record_head_size + body, sizeof(Word));
        // Whole lines, so that writing one device never disturbs the readers of another.
        table.stride = round_up(sizeof(Slot::Head) + std::size_t{2} * table.copy_size, cache_line);
        table.offset = place(table_size(table));
    }
    events_offset = place(std::size_t{event_capacity} * sizeof(EventRing::Cell));
    traffic_offset = place(traffic_size(traffic_capacity));
    for (const Table& table : directory.tables) {
        index_offsets.push_back(table.pooled() ? place(index_size(table)) : 0);
    }
    directory.causes_offset = place(records * sizeof(Causes));
}

void ImagePlan::format(std::span<std::byte> memory, std::uint64_t run) const {
    const std::vector<std::byte> described = encode(directory);
    std::ranges::copy(described, &memory[sizeof(Header)]);
    auto& header = *reinterpret_cast<Header*>(memory.data());
    header.magic = image_magic;
    header.version = image_version;
    header.pid = static_cast<std::uint32_t>(getpid());
    header.size = size;
    header.run = run;
    header.directory_size = described.size();
    header.events_offset = events_offset;
    header.event_capacity = event_capacity;
    header.traffic_offset = traffic_offset;
    header.traffic_capacity = traffic_capacity;
    header.boot = boot_id();
    header.realtime = Realtime{};

    const Image image{memory};
    for (std::size_t number = 0; number < directory.tables.size(); ++number) {
        const Table& table = directory.tables[number];
        image.head(table).index_offset = index_offsets[number];
        if (!table.pooled()) {
            image.slot(table, table.first_record).write({.schema = table.schemas[0], .body = {}});
            image.used(table) = 1;
        }
    }
}

Image::Image(std::span<std::byte> memory) : memory_{memory}, events_{ring_in(memory)} {
    require_inside(header().events_offset,
                   std::uint64_t{events_.capacity()} * sizeof(EventRing::Cell));
    if (const std::uint64_t offset = header().traffic_offset; offset != 0) {
        const std::uint32_t capacity = header().traffic_capacity;
        require(std::has_single_bit(capacity), "its traffic ring is damaged");
        require_inside(offset, traffic_size(capacity));
        auto* head = reinterpret_cast<TrafficRing::Head*>(&memory[offset]);
        traffic_.emplace(*head, reinterpret_cast<TrafficRing::Cell*>(head + 1), capacity);
    }
    directory_ = decode_directory(memory.subspan(sizeof(Header), header().directory_size));
    for (const Schema& schema : directory_.schemas) {
        check_schema(schema);
    }
    for (const Link& link : directory_.links) {
        require_inside(link.stats_offset, stats_size(link));
    }
    check_tables();
    find_indexes();
    link_tables_.assign(directory_.links.size(), SIZE_MAX);
    for (std::size_t table = directory_.tables.size(); table-- > 0;) {
        if (const std::uint32_t link = directory_.tables[table].link; link != no_link) {
            link_tables_[link] = table;
        }
    }
    record_count_ = directory_.record_count();
    require_inside(directory_.causes_offset,
                   directory_.causes_offset == 0 ? 0 : record_count_ * sizeof(Causes));
}

void Image::check_tables() const {
    std::uint64_t records = 0;
    for (const Table& table : directory_.tables) {
        require(table.first_record == records && table.capacity > 0 && !table.schemas.empty() &&
                    (table.link == no_link || table.link < directory_.links.size()) &&
                    table.copy_size <= sizeof(Record) && table.copy_size % sizeof(Word) == 0 &&
                    table.stride % cache_line == 0 &&
                    table.stride >= sizeof(Slot::Head) + std::size_t{2} * table.copy_size,
                "one of its tables is malformed");
        for (const std::uint16_t schema : table.schemas) {
            require(
                schema < directory_.schemas.size() &&
                    record_head_size + directory_.schemas[schema].body_size() <= table.copy_size,
                "one of its tables does not fit its records");
        }
        require_inside(table.offset, table_size(table));
        records += table.capacity;
    }
    require(records < no_record, "it has too many records");
}

void Image::find_indexes() {
    for (const Table& table : directory_.tables) {
        if (const std::uint64_t offset = index_offsets_.emplace_back(head(table).index_offset)) {
            require_inside(offset, index_size(table));
        }
    }
}

std::optional<KeyIndex> Image::index(const Table& table) const {
    const std::uint64_t offset = index_offsets_[&table - directory_.tables.data()];
    if (offset == 0) {
        return std::nullopt;
    }
    return KeyIndex{reinterpret_cast<std::uint32_t*>(&memory_[offset]), table.capacity};
}

void Image::require_inside(std::uint64_t offset, std::uint64_t size) const {
    require(offset % cache_line == 0 && offset <= memory_.size() && size <= memory_.size() - offset,
            "its directory points outside it");
}

std::uint32_t Image::end_of(const Table& table) const {
    // Acquire: the slots below the mark have been written at least once.
    return table.first_record +
           std::min(used(table).load(std::memory_order_acquire), table.capacity);
}

std::span<Counter> Image::counters(const Link& link) const {
    return {reinterpret_cast<Counter*>(memory_.data() + link.stats_offset), link.counters.size()};
}

std::span<Histogram> Image::histograms(const Link& link) const {
    const std::span<Counter> before = counters(link);
    return {reinterpret_cast<Histogram*>(before.data() + before.size()), link.histograms.size()};
}

}  // namespace rtio::shm

#include "shm/directory.hpp"

#include <algorithm>
#include <cstring>
#include <type_traits>

namespace rtio::shm {
namespace {

// The stored form: members in this order, numbers at their own width, and a 32-bit count before
// each string and list. One description serves both directions.
template <class Io, class T>
void members(Io& io, T& it) {
    using Plain = std::remove_const_t<T>;
    if constexpr (std::is_same_v<Plain, Label>) {
        io(it.code, it.text);
    } else if constexpr (std::is_same_v<Plain, Field>) {
        io(it.name, it.type, it.width, it.alarm, it.telemetry, it.message, it.writable, it.labels,
           it.offset);
    } else if constexpr (std::is_same_v<Plain, Argument>) {
        io(it.name, it.type, it.required, it.min, it.max, it.choices, it.help);
    } else if constexpr (std::is_same_v<Plain, CommandSpec>) {
        io(it.name, it.help, it.arguments, it.guarded);
    } else if constexpr (std::is_same_v<Plain, Schema>) {
        io(it.name, it.fields, it.commands);
    } else if constexpr (std::is_same_v<Plain, KeyPart>) {
        io(it.min, it.max, it.forms);
    } else if constexpr (std::is_same_v<Plain, Table>) {
        io(it.path, it.link, it.schemas, it.key, it.capacity, it.first_record, it.copy_size,
           it.stride, it.offset);
    } else if constexpr (std::is_same_v<Plain, HistogramSpec>) {
        io(it.name, it.window_ns);
    } else if constexpr (std::is_same_v<Plain, Link>) {
        io(it.name, it.kind, it.port, it.allow, it.counters, it.histograms, it.stats_offset);
    } else if constexpr (std::is_same_v<Plain, Blinding>) {
        io(it.fault, it.hidden, it.when_false, it.why);
    } else if constexpr (std::is_same_v<Plain, Caption>) {
        io(it.path, it.text);
    } else if constexpr (std::is_same_v<Plain, Zone>) {
        io(it.name, it.sources, it.disarmed_by, it.allow);
    } else {
        io(it.schemas, it.tables, it.links, it.captions);
    }
}

/// What follows the directory proper. A reader that does not know of it stops before it.
template <class Io, class T>
void supplement(Io& io, T& directory) {
    io(directory.causes_offset, directory.reasons);
    for (auto& schema : directory.schemas) {
        io(schema.blindings);
    }
    for (auto& table : directory.tables) {
        io(table.presumed);
    }
}

template <class Io, class T>
void second_supplement(Io& io, T& directory) {
    io(directory.zones);
    for (auto& link : directory.links) {
        io(link.guards_life);
    }
}

template <class T>
concept Sequence = requires(T& it) {
    it.push_back({});
};

struct Writer {
    std::vector<std::byte> bytes;

    template <class... T>
    void operator()(const T&... items) {
        (put(items), ...);
    }

    template <class T>
    void put(const T& item) {
        if constexpr (std::is_scalar_v<T>) {
            for (const std::byte byte : std::as_bytes(std::span{&item, 1})) {
                bytes.push_back(byte);
            }
        } else if constexpr (Sequence<T>) {
            put(static_cast<std::uint32_t>(item.size()));
            for (const auto& element : item) {
                put(element);
            }
        } else {
            members(*this, item);
        }
    }
};

struct Reader {
    std::span<const std::byte> rest;

    template <class... T>
    void operator()(T&... items) {
        (take(items), ...);
    }

    template <class T>
    void take(T& item) {
        if constexpr (std::is_same_v<T, bool>) {
            std::uint8_t byte = 0;
            take(byte);
            item = byte != 0;
        } else if constexpr (std::is_scalar_v<T>) {
            if (rest.size() < sizeof item) {
                throw BadImage{"its directory is cut short"};
            }
            std::memcpy(&item, rest.data(), sizeof item);
            rest = rest.subspan(sizeof item);
        } else if constexpr (Sequence<T>) {
            std::uint32_t count = 0;
            take(count);
            // Grown one by one, so a wild count runs out of bytes before it takes memory.
            for (; count > 0; --count) {
                item.push_back({});
                take(item.back());
            }
        } else {
            members(*this, item);
        }
    }
};

}  // namespace

void Schema::lay_out() {
    std::size_t offset = fields.size() * sizeof(std::int64_t);
    for (Field& field : fields) {
        field.offset = static_cast<std::uint16_t>(offset);
        offset += field.size();
    }
}

std::size_t Schema::body_size() const {
    std::size_t size = fields.size() * sizeof(std::int64_t);
    for (const Field& field : fields) {
        size = std::max(size, field.offset + field.size());
    }
    return size;
}

std::optional<unsigned> Schema::find_field(std::string_view field_name) const {
    for (unsigned i = 0; i < fields.size(); ++i) {
        if (fields[i].name == field_name) {
            return i;
        }
    }
    return std::nullopt;
}

const Table& Directory::table_of(std::uint32_t record) const {
    return *std::prev(std::ranges::upper_bound(tables, record, {}, &Table::first_record));
}

std::uint32_t Directory::record_count() const {
    return tables.empty() ? 0 : tables.back().first_record + tables.back().capacity;
}

std::vector<std::byte> encode(const Directory& directory) {
    Writer writer;
    writer(directory);
    supplement(writer, directory);
    second_supplement(writer, directory);
    return std::move(writer.bytes);
}

Directory decode_directory(std::span<const std::byte> bytes) {
    Directory directory;
    Reader reader{bytes};
    reader(directory);
    if (!reader.rest.empty()) {
        directory.reasons.clear();
        supplement(reader, directory);
    }
    if (!reader.rest.empty()) {
        second_supplement(reader, directory);
    }
    return directory;
}

}  // namespace rtio::shm

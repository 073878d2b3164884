#include "clients/lib/reasons.hpp"

#include "clients/lib/readings.hpp"
#include "shm/blinding.hpp"

namespace rtio::detail {
namespace {

/// Through so many zones that follow zones. It also ends a loop in a damaged image.
constexpr int longest_chain = 64;

std::string_view reason_at(const shm::Image& image, std::uint32_t record,
                           std::atomic<std::uint32_t> shm::Causes::*which) {
    const shm::Causes* causes = image.causes(record);
    const std::uint32_t index =
        causes != nullptr ? (causes->*which).load(std::memory_order_relaxed) : 0;
    const std::vector<std::string>& reasons = image.directory().reasons;
    return index < reasons.size() ? std::string_view{reasons[index]} : std::string_view{};
}

/// The fault of its own device that hides one of those bits.
std::string_view hiding_fault(const Shown& shown, unsigned field, unsigned first, unsigned last) {
    const shm::Bytes value = shown.record.value(shown.schema.fields[field]);
    for (const shm::Blinding& blinding : shown.schema.blindings) {
        for (unsigned bit = first; blinding.hidden == field && bit <= last; ++bit) {
            const std::array hidden{
                shm::hidden_by(blinding, shown.schema, shown.record, (bit - 1) / 8)};
            if (shm::test_bit(hidden, 1 + (bit - 1) % 8) && !shm::test_bit(value, bit)) {
                return blinding.why;
            }
        }
    }
    return {};
}

/// Nullopt if it is good, and empty if the service gives no reason.
std::optional<std::string_view> reason_of(const shm::Image& image, const shm::PointPath& point) {
    const shm::Table& table = *point.record.table;
    const std::uint32_t presumed = presumed_in(image, table);
    std::uint32_t id = 0;
    shm::Record record;
    const bool found = find_record(image, point.record, id, record);
    if (!found) {
        record = blank_record(table, point.record.key);
    }
    const shm::Schema& schema = image.directory().schemas[record.schema];
    const auto field =
        schema.find_field(image.directory().schemas[point.schema].fields[point.field].name);
    if (!field || point.last_bit > schema.fields[*field].width) {
        return "";
    }
    const Shown shown{table, schema, record, image.gate_over(record.standing), true, presumed};
    bool good = true;
    for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
        good = good && shown.view(*field, bit).quality == Quality::good;
    }
    if (good) {
        return std::nullopt;
    }
    if (!found) {
        const shm::Table* link = table.presumed != 0 ? image.link_table(table.link) : nullptr;
        return link != nullptr ? reason_at(image, link->first_record, &shm::Causes::children) : "";
    }
    if (record.standing.cut_off(shown.gate)) {
        return reason_at(image, record.standing.parent, &shm::Causes::children);
    }
    const std::string_view own = reason_at(image, id, &shm::Causes::own);
    const bool whole = point.first_bit == 0;
    return !own.empty() ? own
                        : hiding_fault(shown, *field, whole ? 1 : point.first_bit,
                                       whole ? schema.fields[*field].width : point.last_bit);
}

}  // namespace

std::string explain(const shm::Image& image, const shm::Paths& paths, std::string_view point) {
    std::string source;
    for (int step = 0; step < longest_chain; ++step) {
        const auto place = paths.find_point(point);
        const auto reason = place ? reason_of(image, *place) : std::nullopt;
        if (!reason) {
            // A zone follows its source a moment later.
            return source.empty() ? "" : source + "it was not current a moment ago";
        }
        if (!reason->starts_with('=')) {
            return source + std::string{reason->empty() ? "it has not been heard yet" : *reason};
        }
        point = reason->substr(1);
        source = std::string{point} + ": ";
    }
    return source + "it follows another zone";
}

std::string explain(const shm::Header& header) {
    if (const int error = header.memory.error) {
        return "it cannot be written: " + std::generic_category().message(error);
    }
    const std::int64_t since_ns = header.memory.writing_since_ns;
    if (since_ns != 0 &&
        std::chrono::nanoseconds{header.heartbeat_ns - since_ns} > std::chrono::milliseconds{800}) {
        return "a write has been waiting for the disk for about a second or more";
    }
    return header.memory.was_damaged != 0 ? "it was damaged, or of a later version, at the start"
                                          : "";
}

}  // namespace rtio::detail

// From the image's records to the readings that a path selects.
#pragma once

#include <bit>
#include <functional>

#include "rtio/view.hpp"
#include "shm/image.hpp"
#include "shm/paths.hpp"

namespace rtio::detail {

/// A record with all that is needed to show it.
struct Shown {
    const shm::Table& table;
    const shm::Schema& schema;
    const shm::Record& record;
    shm::Gate gate;
    bool alive = true;
    std::uint32_t presumed = 0;  ///< See presumed_in.

    std::string path(unsigned field) const;
    /// Into a string that has room already.
    void write_path(unsigned field, std::string& path) const;
    /// Bit 0 is the whole point.
    shm::Quality quality(unsigned field, unsigned bit) const;
    Reading reading(unsigned field, unsigned bit = 0) const;
    /// It points into the record.
    ValueView view(unsigned field, unsigned bit) const;

private:
    bool is_presumed(unsigned field, shm::Quality its) const {
        return !shm::has_value(its) && (presumed >> field & 1U) != 0 && alive;
    }
};

/// Visits the number of each bit that is set, from 1 to `width`. Most bytes have none.
template <class ByteAt, class Visit>
void for_each_bit(unsigned width, ByteAt byte_at, Visit visit) {
    for (unsigned byte = 0; 8 * byte < width; ++byte) {
        for (unsigned rest = byte_at(byte); rest != 0; rest &= rest - 1) {
            if (const unsigned bit = 8 * byte + std::countr_zero(rest) + 1; bit <= width) {
                visit(bit);
            }
        }
    }
}

PointInfo::Type type_of(const shm::Field& field);

/// Null if the slot is vacant, or holds what its table cannot.
const shm::Schema* schema_in(const shm::Image& image, const shm::Table& table,
                             std::uint16_t schema);
/// The fields of that pool that are zero and good if they have never been heard: a bit for each.
/// `restored` is that of its link's gate, if the caller knows it better than the image does.
std::uint32_t presumed_in(const shm::Image& image, const shm::Table& table,
                          std::optional<bool> restored = {});
/// What stands in for a record that has not appeared.
shm::Record blank_record(const shm::Table& table, std::string_view key);
/// The one place where an internal quality becomes a public one.
Quality shown(shm::Quality quality, bool alive = true);
/// Copies the record at `path`. False if it has not appeared. `hint` remembers where it was.
bool find_record(const shm::Image& image, const shm::RecordPath& path, std::uint32_t& hint,
                 shm::Record& record);

/// The points that a list of paths selects; all of them if the list is empty.
class Selection {
public:
    explicit Selection(std::vector<std::string> paths);

    const std::vector<std::string>& paths() const { return paths_; }
    bool touches(const shm::Table& table) const;
    /// The keys of the table's records that the paths name; nullopt if one is less specific.
    std::optional<std::vector<std::string_view>> keys_in(const shm::Table& table) const;
    bool has_whole(std::string_view point) const;
    /// The bits of `point` that are named singly or in a range.
    Bits bits_of(std::string_view point, const shm::Field& field) const;

    void collect(const Shown& shown, std::vector<Reading>& readings) const;

private:
    std::vector<std::string> paths_;
};

/// The selected points as they are now, but for those that `is_needless` is true of.
std::vector<Reading> read_all(const shm::Image& image, const Selection& selection, bool alive,
                              const std::function<bool(const Reading&)>& is_needless = {});

}  // namespace rtio::detail

// Writes the journal. The rows and the place that they reach go in together or not at all.
#pragma once

#include <map>
#include <rtio/client.hpp>
#include <span>

#include "clients/common/place.hpp"
#include "clients/journal/database.hpp"
#include "clients/journal/retention_clock.hpp"

namespace journal {

struct Row {
    rtio::Event event;
    /// Not a change, but a value that the journal has not seen come: one that was found after a
    /// gap, or the cause of a zone's next alarm.
    bool standing = false;
    std::string label;
};

using clients::Place;

struct Retention {
    std::chrono::seconds age{};  ///< Each is 0 for no limit.
    std::int64_t bytes = 0;
};

/// After any call has thrown, make a new one: closing is what rolls back.
class Store {
public:
    explicit Store(const std::string& path);

    Place place();
    void append(std::span<const Row> rows, const Place& reached);
    /// A gap of unknown size, for that reason.
    void mark_gap(const std::string& reason);
    /// Removes some of what is beyond the limits. Returns whether it removed anything.
    bool trim(Retention retention, rtio::Timestamp now);

    /// For the RetentionClock. It is stored with the next rows.
    std::optional<rtio::Timestamp> trusted_time();
    void set_trusted_time(std::optional<rtio::Timestamp> time);

    /// In bytes, with what is still in the log.
    std::int64_t size();
    /// Reads all of it, and throws Damage if it is not whole.
    void verify();
    /// Moves the log into the file, if it can.
    void flush();
    /// If nobody is reading, leaves one file that needs no log, and so no right to make one.
    void leave_at_rest();

private:
    void insert(const Row& row);
    const std::string& name_of_user(std::uint32_t uid);

    Database database_;
    Statement insert_;
    std::string trusted_time_;
    std::map<std::uint32_t, std::string> users_;
};

}  // namespace journal

// Writes the journal. The rows and the place that they reach go in together or not at all.
#pragma once

#include <map>
#include <rtio/client.hpp>
#include <span>

#include "clients/journal/database.hpp"

namespace journal {

struct Row {
    rtio::Event event;
    /// Not a change, but a value that the journal has not seen come: one that was found after a
    /// gap, or the cause of a zone's next alarm.
    bool standing = false;
    std::string label;
};

struct Place {
    rtio::Position position;
    bool ended = true;  ///< That run was followed until it stopped.

    bool operator==(const Place& other) const {
        return position.run == other.position.run && position.seq == other.position.seq &&
               ended == other.ended;
    }
};

struct Retention {
    std::chrono::seconds age{};  ///< Each is 0 for no limit.
    std::int64_t bytes = 0;
};

/// After any call has thrown, make a new one: closing is what rolls back.
class Store {
public:
    Store(const std::string& path, Retention retention);

    Place place();
    void append(std::span<const Row> rows, const Place& reached);
    /// Removes some of what is beyond the limits. Returns whether it removed anything.
    bool trim();

private:
    void insert(const Row& row);
    const std::string& name_of_user(std::uint32_t uid);

    Retention retention_;
    Database database_;
    Statement insert_;
    std::map<std::uint32_t, std::string> users_;
};

}  // namespace journal

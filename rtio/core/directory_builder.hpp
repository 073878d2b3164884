// Where each link says, at start, which points, commands and counters it has.
#pragma once

#include <initializer_list>
#include <set>

#include "rtio/core/alarms/reasons.hpp"
#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"
#include "shm/directory.hpp"

namespace rtiod {

shm::Field flag_field(std::string name);
shm::Field bits_field(std::string name, std::uint16_t bits);
shm::Field number_field(std::string name, std::uint16_t size, std::vector<shm::Label> labels = {});
shm::Field text_field(std::string name, std::uint16_t max_size);
/// Bytes, shown in hex, of which every arrival is an event.
shm::Field message_field(std::string name, std::uint16_t max_size);
shm::Field alarm(shm::Field field);
shm::Field telemetry(shm::Field field);

/// Every link's own record begins with these points.
enum LinkField : unsigned { link_up, link_dialect, first_own_link_field };
shm::Schema link_schema(std::string name, std::vector<shm::Field> own_fields,
                        std::vector<shm::CommandSpec> commands);

/// Every link's counters begin with these.
enum class Count : unsigned {
    requests,
    replies,
    no_response,
    overruns,
    frame_errors,
    bytes_in,
    bytes_out,
    opens,
    throttled,    ///< How often its input had to wait for its budget.
    unpublished,  ///< Changes that made no event, for want of room and of budget.
    first_own,
};

enum class Timing : unsigned { timer_lateness, reply_time, first_own };

class DirectoryBuilder {
public:
    DirectoryBuilder() { add_reasons(common_reasons); }

    /// Tables added from now on belong to this link.
    void begin_link(shm::Link link);
    void end_link() { link_ = shm::no_link; }
    void add_counters(std::initializer_list<const char*> names);
    void add_histogram(std::string name, Duration window);
    void set_reply_window(Duration window);

    void add_record(std::string path, const shm::Schema& schema, const std::string& label = {});
    /// Adds to the link's own record, unless an earlier link of its kind has done so.
    void extend_link_record(const std::vector<shm::Field>& fields,
                            const std::vector<shm::CommandSpec>& commands);
    void add_pool(std::string path, const std::vector<shm::Schema>& schemas,
                  std::vector<shm::KeyPart> key, std::uint32_t capacity,
                  std::uint32_t presumed = 0);
    void add_reasons(std::span<const Why> reasons);
    void add_caption(std::string path, const std::string& label);
    void add_zone(shm::Zone zone) { directory_.zones.push_back(std::move(zone)); }

    const shm::Directory& directory() const { return directory_; }

private:
    std::uint16_t intern(const shm::Schema& schema);

    shm::Directory directory_;
    std::set<std::string, std::less<>> reasons_;
    std::uint32_t link_ = shm::no_link;
};

}  // namespace rtiod

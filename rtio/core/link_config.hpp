// What the site file says of one link, whatever its protocol.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "base/toml/section.hpp"
#include "rtio/core/alarms/member_spec.hpp"
#include "rtio/core/port_spec.hpp"
#include "rtio/core/protocol.hpp"

namespace rtiod {

// The reader of the file, which the clients share.
using namespace rtio::config;

class Host;
class Machine;

std::string describe(const PortSpec& port);

struct LinkConfig {
    virtual ~LinkConfig() = default;

    /// Adds the link's records, its own first, and its counters.
    virtual void describe(DirectoryBuilder& builder) const = 0;
    /// For a link whose devices come and go at run time, and may raise alarms.
    virtual std::optional<MemberSpec> members() const { return std::nullopt; }
    /// Names for what the link passes alarms on to, where that has no record; see Alarms::owed.
    virtual std::vector<std::string> outputs() const { return {}; }
    /// A zone on such a link has the priority `life`.
    virtual bool guards_life() const { return false; }
    /// The machine may keep a reference to this configuration.
    virtual std::unique_ptr<Machine> make_machine(const Host& host, Time now) const = 0;

    /// Throws unless the source is true or false. Returns its first and last bit; 0 for a flag.
    using SourceCheck = std::function<std::pair<unsigned, unsigned>(const Located& source)>;
    /// Called once all links and zones are described, for a link that follows their points.
    virtual void connect(const SourceCheck& /*check*/) {}
    /// Why no zone may drive this bit of the record's writable point; empty if one may.
    virtual std::string_view why_not_driven(std::string_view /*record*/, unsigned /*bit*/) const {
        return {};
    }

    /// Where the relays of that record go at start; nullopt if they stay as they were.
    virtual std::optional<bool> relays_at_start(std::string_view /*record*/) const { return {}; }
    /// What must stay the same, beside the port, for a reload to go on from the state of the link
    /// (under the empty name) or of one of its devices. Whatever differs starts afresh.
    virtual std::map<std::string, std::string> identities() const { return {}; }

    std::string kind;
    std::string name;
    std::string label;
    PortSpec port;
    std::uint32_t baud = 0;  ///< Of the serial line, behind a serial server too; else 0.
    Duration extra_delay{};
    std::vector<Located> allow;
    std::vector<std::string> warnings;
};

/// Reads the keys that every link has, and refuses any that is neither those nor `own_keys`.
void read_link(const Section& section, Words own_keys, LinkConfig& link);
/// The same for a link on a serial line, which also has `port` and `rs485`.
void read_serial_link(const Section& section, Words own_keys, LinkConfig& link);
/// Reads those two keys alone. A tty has the usual rate.
PortSpec read_port(const Section& section, Duration extra_delay);
/// A serial server without RFC 2217 must be set to the same rate by its own means.
void set_baud(LinkConfig& link, std::uint32_t baud);
/// Reads the key `baud`, which is the usual rate by default.
void read_baud(const Section& section, std::span<const std::uint32_t> rates, LinkConfig& link);

/// The `name` of a device or reader, which must not hide one of its link's own points.
std::string read_member_name(const Section& section, Unique& names, const Words& link_points);

}  // namespace rtiod

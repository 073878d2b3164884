// The slaves of one IPP II bus.
#pragma once

#include <map>

#include "rtio/core/sim/model.hpp"
#include "rtio/protocols/ipp/config.hpp"

namespace sim {

class IppBus final : public Model {
public:
    IppBus(const rtiod::ipp::Config& config, Line& line, Report report);

    void on_bytes(Time now, Bytes bytes) override;
    bool obey(Time now, const Instruction& instruction) override;
    Gauge gauge(std::string_view path) override;
    static std::string_view help();

private:
    /// A bit of the alarm buffer. It stays set until its cause has gone, the hold time has passed
    /// and it has been polled three times.
    struct Alarm {
        Time present_until;
        bool sensed = false;  ///< A fault keeps it out of the buffer for as long as that lasts.
        unsigned polls = 0;

        bool is_over(Time now) const;
    };
    using Place = std::pair<const rtiod::ipp::WireField*, unsigned>;
    struct Slave {
        std::string name;
        std::uint8_t address;
        const rtiod::ipp::DeviceType* type;
        std::string tag;
        std::map<Place, Alarm> alarms;
        std::uint32_t relays = 0;
        std::uint32_t jammed = 0;
        bool answering = true;
        bool has_clock = true;
        Time booted = rtiod::long_ago;
        rtiod::WallTime clock_at_zero = rtiod::CivilTime{}.as_utc();
    };

    void serve(Time now, Slave& slave, const rtiod::ipp::Frame& request);
    std::optional<ByteString> answer(Time now, Slave& slave, const rtiod::ipp::Frame& request);
    ByteString poll(Time now, Slave& slave, Bytes data);
    static bool is_blinded(const Slave& slave, Place place);
    static std::vector<Place> places_in(const Slave& slave, std::string_view path);
    void move_relays(Slave& slave, std::uint32_t relays);
    void set_alarm(Time now, const Instruction& instruction);
    void add(const Instruction& instruction);
    Slave& slave_named(std::string_view name);

    std::string link_;
    Line& line_;
    Report report_;
    rtiod::ipp::Dialect dialect_;
    rtiod::ipp::Decoder decoder_;
    Time last_bytes_ = rtiod::long_ago;
    std::vector<Slave> slaves_;
};

}  // namespace sim

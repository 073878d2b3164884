// What a reader says to seals, and the records that come back.
#pragma once

#include "rtio/protocols/star/codec.hpp"
#include "rtio/protocols/star/tables.hpp"

namespace rtiod::star {

constexpr std::uint8_t opcode_verify = 0x10;
constexpr std::uint8_t opcode_tamper = 0x11;
constexpr std::uint8_t opcode_addressed_verify = 0x50;
constexpr std::uint8_t alert_forced = 0x78;
constexpr std::uint8_t alert_wire_closed = 0x79;
/// In a record's type: the seal could not do it.
constexpr std::uint8_t seal_failed = 0x80;
/// "Packet 1 of 1", which is all that the seals know.
constexpr std::uint8_t only_packet = 0x11;
constexpr std::size_t seals_per_list = 8;
constexpr std::size_t max_write_size = 67;

/// The shape of a radio command's arguments, and of the seal's answer.
enum class Form {
    verify,
    addressed_verify,
    set,
    list,
    read_data,
    write_data,
    set_status,
    read_parameter,
    write_parameter,
    read_events,
    raw
};

struct RadioCommand {
    std::string_view name;
    Form form;
    std::uint8_t opcode;  ///< 0 where the site file must supply it, under `key`.
    bool changes_seal;
    std::string_view help;
    std::string_view key = {};
    bool has_form_for_all = false;
    std::uint8_t opcode_for_all = 0;
};

inline constexpr auto radio_commands = std::to_array<RadioCommand>({
    {"verify", Form::verify, opcode_verify, false, "ask every seal in range for its state"},
    {"tamper", Form::verify, opcode_tamper, false, "ask the tampered seals only"},
    {"seal-verify", Form::addressed_verify, opcode_addressed_verify, false,
     "ask one seal for its state"},
    {"seal-set", Form::set, 0, true, "arm seals and erase their events", "set"},
    {"seal-suspended-set", Form::set, 0x99, true,
     "arm seals once their wires are closed, and erase their events"},
    {"seal-soft-set", Form::set, 0x9A, true, "arm seals and keep their events"},
    {"seal-deep-sleep", Form::list, 0, true, "put seals into deep sleep", "deep_sleep"},
    {"seal-hard-wakeup", Form::list, 0, true, "wake seals from deep sleep", "hard_wakeup"},
    {"seal-start-burst", Form::list, 0, true, "have seals send alerts", "start_burst", true},
    {"seal-stop-burst", Form::list, 0xB9, true, "stop their alerts", "", true, 0x39},
    {"seal-ack-burst", Form::list, 0xBB, true, "acknowledge their alerts"},
    {"seal-ack-forced", Form::list, 0xBC, true, "acknowledge their forced alerts"},
    {"seal-ack-closed", Form::list, 0xBD, true, "acknowledge their alerts of a closed wire"},
    {"seal-reset-data", Form::list, 0xAA, true, "erase their user data"},
    {"seal-read-data", Form::read_data, 0x63, false, "read a seal's user data"},
    {"seal-write-data", Form::write_data, 0x68, true, "write a seal's user data"},
    {"seal-set-status", Form::set_status, 0x6B, true, "set or reset bits of a seal's long status"},
    {"seal-read-param", Form::read_parameter, 0x64, false, "read a seal's parameter"},
    {"seal-write-param", Form::write_parameter, 0x69, true, "write a seal's parameter"},
    {"seal-read-events", Form::read_events, 0x61, false, "read a seal's events"},
    {"rf", Form::raw, 0, true, "send any radio command"},
});

/// The listening windows of a Verify. Times are in units of 1.024 ms.
struct Window {
    std::uint16_t tiw = 0;
    std::uint8_t ts = 21;
    std::uint8_t nr = 0;  ///< In a reader's settings, 0 here and in `rr` means "to suit the seals".
    std::uint8_t nt = 0;
    std::uint8_t rr = 0;
    std::uint8_t rt = 0;
    std::uint8_t asid = 0;
    std::uint16_t mask = full_mask;

    void carry(Archive& archive) { RTIO_CARRY(archive, tiw, ts, nr, nt, rr, rt, asid, mask); }
};

/// A window's settings by name, for the site file and for commands alike.
struct WindowSetting {
    std::string_view name;
    std::int64_t min;
    std::int64_t max;
    std::string_view help;
    void (*store)(Window&, std::int64_t);
};

inline constexpr auto window_settings = std::to_array<WindowSetting>({
    {"mask", 1, 0xFFFF, "the fields to ask for", [](Window& w, std::int64_t n) { w.mask = n; }},
    {"tiw", 0, 0xFFFF, "interlace window", [](Window& w, std::int64_t n) { w.tiw = n; }},
    {"ts", 1, 255, "length of a slot", [](Window& w, std::int64_t n) { w.ts = n; }},
    {"nr", 1, 255, "random-access slots", [](Window& w, std::int64_t n) { w.nr = n; }},
    {"nt", 0, 255, "alert slots", [](Window& w, std::int64_t n) { w.nt = n; }},
    {"rr", 1, 255, "a seal's tries in the former", [](Window& w, std::int64_t n) { w.rr = n; }},
    {"rt", 0, 255, "its tries in the latter", [](Window& w, std::int64_t n) { w.rt = n; }},
    {"asid", 0, 255, "assignment ID", [](Window& w, std::int64_t n) { w.asid = n; }},
});

/// Fills in `nr` and `rr`, where they are 0, for this many seals.
Window sized_for(Window window, std::size_t seals);
/// How many such Verifies in a row a seal misses only once in a thousand times; 12 at the most.
unsigned misses_by_chance(const Window& window, std::size_t seals);

constexpr std::size_t max_radio_arguments = 100;

/// One command on the air.
struct Transmission {
    static Transmission verify(std::uint8_t opcode, const Window& window,
                               std::optional<SealId> seal = {});

    /// The data of Execute RF.
    Buffer<max_data_size> encode(const CivilTime& utc) const;
    /// About how long the reader is busy with it. `thw` is the reader's wake-up time.
    Duration duration(std::uint16_t thw) const;
    void carry(Archive& archive) {
        RTIO_CARRY(archive, form, opcode, arguments, window, channel, adi, hard_wakeup);
    }

    Form form = Form::raw;
    std::uint8_t opcode = 0;
    Buffer<max_radio_arguments> arguments;
    Window window{.nr = seals_per_list};
    std::uint8_t channel = 1;
    std::uint32_t adi = 0;
    bool hard_wakeup = false;
};

struct SealRecord {
    static constexpr PlaceInFrame id_place{"id", 1, seal_id_size};
    static constexpr PlaceInFrame type_place{"type", id_place.end()};
    static constexpr std::size_t head_size = type_place.end();

    SealId id = 0;
    std::uint8_t type = 0;
    Bytes data;

    bool failed() const { return (type & seal_failed) != 0; }
};

/// Takes the first record off `rest`. Nullopt at the end, which leaves `rest` empty, and at a
/// record of impossible size, which does not.
std::optional<SealRecord> take_record(Bytes& rest);

/// What a record tells of its seal; indexed by SealValue.
using SealReport = std::array<std::optional<std::uint32_t>, seal_parameters.size()>;

/// By its type alone.
bool is_answer_to(const SealRecord& record, const Transmission& asked);
/// Nullopt if the record cannot be an answer to that transmission.
std::optional<SealReport> read_report(const SealRecord& record, const Transmission& asked);
/// For a burst or an unsynchronized message.
SealReport read_alert(const SealRecord& record);
inline bool is_tampered(const SealReport& report) {
    return (report[status].value_or(0) & seal_tampered) != 0;
}

}  // namespace rtiod::star

#include "rtio/protocols/star/radio.hpp"

#include <cmath>

namespace rtiod::star {
namespace {

constexpr Duration time_unit = 1024us;
constexpr Duration wake_unit = 3072us;

SealReport with_status(SealReport report) {
    if (!report[status] && report[long_status]) {
        report[status] = *report[long_status] >> 24U;
    }
    return report;
}

std::optional<SealReport> read_fields(Bytes data, std::uint16_t mask) {
    if (data.size() != size_of_fields(mask)) {
        return std::nullopt;
    }
    SealReport report;
    for (std::size_t i = 0; i < seal_parameters.size(); ++i) {
        if ((mask >> seal_parameters[i].mask_bit & 1U) != 0) {
            report[i] = number_at(data, 0, seal_parameters[i].size);
            data = data.subspan(seal_parameters[i].size);
        }
    }
    return with_status(report);
}

}  // namespace

Window sized_for(Window window, std::size_t seals) {
    // With five slots a seal and three tries each, nine in ten are heard. Where slots run short,
    // fewer tries collide less; the best is near 0.7 tries a slot.
    if (window.nr == 0) {
        window.nr = std::clamp<std::size_t>(5 * seals, 20, 255);
    }
    if (window.rr == 0) {
        window.rr = std::clamp<std::size_t>(
            std::size_t{7} * window.nr / (10 * std::max<std::size_t>(seals, 1)), 1, 3);
    }
    return window;
}

unsigned misses_by_chance(const Window& window, std::size_t seals) {
    constexpr double rare = 0.001;
    constexpr unsigned most = 12;
    const auto other_tries = static_cast<double>(window.rr * (std::max<std::size_t>(seals, 1) - 1));
    const double collides = 1 - std::pow(1 - 1.0 / std::max<int>(window.nr, 1), other_tries);
    const double unheard = std::pow(collides, window.rr);
    unsigned misses = 1;
    for (double chance = unheard; chance > rare && misses < most; ++misses) {
        chance *= unheard;
    }
    return misses;
}

Transmission Transmission::verify(std::uint8_t opcode, const Window& window,
                                  std::optional<SealId> seal) {
    Transmission sent{seal ? Form::addressed_verify : Form::verify, opcode, {}, window};
    if (seal) {
        sent.arguments.add(*seal, seal_id_size);
    }
    // The calibration window and the fixed slots are always 0.
    sent.arguments.add(0).add(window.tiw, 2).add(window.ts).add(0).add(window.nr).add(window.nt);
    sent.arguments.add(window.rr).add(window.rt).add(window.asid).add(window.mask, 2);
    return sent;
}

Buffer<max_data_size> Transmission::encode(const CivilTime& utc) const {
    Buffer<max_data_size> data;
    data.add(channel).add(1 + arguments.size() + 8).add(opcode).add(arguments);
    return data.add(encode_time(utc), 4).add(adi, 4);
}

Duration Transmission::duration(std::uint16_t thw) const {
    return wake_unit * (hard_wakeup ? default_thp : thw) +
           time_unit * (window.tiw + window.ts * (window.nr + window.nt));
}

std::optional<SealRecord> take_record(Bytes& rest) {
    // A lone zero stands for "no seal".
    while (!rest.empty() && rest[0] == 0) {
        rest = rest.subspan(1);
    }
    if (rest.empty() || rest[0] < SealRecord::head_size || rest[0] > rest.size()) {
        return std::nullopt;
    }
    const Bytes bytes = rest.first(rest[0]);
    rest = rest.subspan(bytes.size());
    return SealRecord{SealRecord::id_place.in<SealId>(bytes),
                      SealRecord::type_place.in<std::uint8_t>(bytes),
                      bytes.subspan(SealRecord::head_size)};
}

bool is_answer_to(const SealRecord& record, const Transmission& asked) {
    const unsigned type = record.type & ~seal_failed;
    const bool verifying = asked.form == Form::verify || asked.form == Form::addressed_verify;
    // The document gives 10h as the type for all three kinds of Verify, and two types for events.
    return type == (asked.opcode & ~seal_failed) || (verifying && type == opcode_verify) ||
           asked.form == Form::read_events || asked.form == Form::raw;
}

std::optional<SealReport> read_report(const SealRecord& record, const Transmission& asked) {
    if (!is_answer_to(record, asked)) {
        return std::nullopt;
    }
    if (record.failed() || asked.form == Form::read_events || asked.form == Form::raw) {
        return SealReport{};
    }
    if (asked.form == Form::verify || asked.form == Form::addressed_verify) {
        return read_fields(record.data, asked.window.mask);
    }
    SealReport report;
    const bool has_more = asked.form == Form::read_data || asked.form == Form::read_parameter;
    if (asked.form == Form::set && record.data.size() == 6) {
        report[long_status] = number_at(record.data, 0, 4);
        report[stamp] = number_at(record.data, 4, 2);
    } else if (has_more ? record.data.size() >= 2 : record.data.size() == 1) {
        report[status] = record.data[0];
    } else {
        return std::nullopt;
    }
    return with_status(report);
}

SealReport read_alert(const SealRecord& record) {
    const std::size_t size = record.data.size();
    SealReport plain;
    if (!record.failed() && size > 0) {
        plain[status] = record.data[0];
        if (size > seal_parameters[org].size) {
            plain[org] = number_at(record.data, 1, seal_parameters[org].size);
        }
    }
    if (record.type != alert_forced && record.type != alert_wire_closed) {
        return plain;
    }
    // Their fields may follow a mask. What fits neither form, or differs between them, says
    // nothing.
    const std::uint16_t mask = size >= 2 ? number_at(record.data, 0, 2) : UINT16_MAX;
    const auto masked =
        (mask & ~full_mask) == 0 ? read_fields(record.data.subspan(2), mask) : std::nullopt;
    if (size != 1 && size != 1U + seal_parameters[org].size) {
        return masked.value_or(SealReport{});
    }
    return masked && is_tampered(*masked) != is_tampered(plain) ? SealReport{} : plain;
}

}  // namespace rtiod::star

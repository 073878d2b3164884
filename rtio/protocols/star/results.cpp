#include "rtio/protocols/star/results.hpp"

namespace rtiod::star {
namespace {

using Kind = Response::Kind;

std::pair<Outcome, Message> verdict_on(const Response& response) {
    switch (response.kind) {
        case Kind::reply:
            return {Outcome::done, {}};
        case Kind::sent:
            return {Outcome::sent, {}};
        case Kind::error:
            return {Outcome::failed, Message::of("the reader answered with error {:02X}h: {}",
                                                 response.error, error_meaning(response.error))};
        case Kind::silence:
            return {Outcome::unconfirmed, Message{reason_no_reply}};
        case Kind::garbled:
            return {Outcome::unconfirmed, Message{"the reply made no sense"}};
        case Kind::unsent:
            break;
    }
    return {Outcome::rejected, Message{"the line was not free before its deadline"}};
}

void write_value(Json& json, std::string_view key, const Parameter& parameter,
                 std::uint32_t value) {
    if (&parameter == &seal_parameters[clock]) {
        json.text(key, time_text(value));
    } else {
        json.number(key, value);
    }
}

void write_report(Json& json, const SealReport& report) {
    if (const auto bits = report[status]) {
        json.flag("tampered", (*bits & seal_tampered) != 0)
            .flag("open", (*bits & seal_open) != 0)
            .flag("low_battery", (*bits & seal_low_battery) != 0);
    }
    for (std::size_t i = 0; i < report.size(); ++i) {
        if (report[i]) {
            write_value(json, seal_parameters[i].name, seal_parameters[i], *report[i]);
        }
    }
}

template <class Report>
void write_seals(Json& json, Bytes records, bool raw, Report report_of) {
    json.begin_list("seals");
    while (const auto record = take_record(records)) {
        write_seal(json, *record, report_of(*record), raw);
    }
    json.end_list();
}

/// An event is a number, then 8 bytes, then for some kinds 8 more. Returns how many bytes it took.
std::size_t write_event(Json& json, Bytes bytes) {
    constexpr std::size_t short_size = 9;
    constexpr std::size_t long_size = 17;
    const auto* const known = std::ranges::find(seal_events, bytes[1], &SealEvent::code);
    const std::size_t listed = known != seal_events.end() ? known->size : 0;
    // Where the kind does not tell, a second half shows by its mark, which is not the next number.
    const bool is_long =
        bytes.size() >= long_size &&
        (listed != 0 ? listed == 16 : (bytes[9] & 0x80U) != 0 && bytes[9] != bytes[0] + 1);
    json.begin_object()
        .number("number", bytes[0])
        .number("code", bytes[1])
        .text("event", known != seal_events.end() ? known->name : "unknown")
        .text("time", time_text(number_at(bytes, 2, 4)))
        .number("stamp", number_at(bytes, 6, 2));
    if (is_long) {
        json.number("reader_id", number_at(bytes, 10, 4)).number("delta", bytes[14]);
    }
    json.end_object();
    return is_long ? long_size : short_size;
}

/// False if the bytes do not divide into events.
bool write_events(Json& json, Bytes records) {
    bool whole = true;
    json.begin_list("events");
    while (const auto record = take_record(records)) {
        Bytes rest = record->failed() || record->data.empty() ? Bytes{} : record->data.subspan(1);
        while (rest.size() >= 9) {
            rest = rest.subspan(write_event(json, rest));
        }
        whole = whole && rest.empty();
    }
    json.end_list();
    return whole;
}

/// Adds what is particular to the command. False if the records do not hold it.
bool write_details(Json& json, const Job& job, Bytes records) {
    const Form form = job.transmission.form;
    if (form == Form::read_events) {
        return write_events(json, records);
    }
    if (form == Form::write_data) {
        json.number("written", static_cast<std::int64_t>(job.done));
    } else if (form == Form::read_data) {
        Buffer<max_hex_size> data;
        while (const auto record = take_record(records)) {
            const Bytes part = record->failed() ? Bytes{} : record->data.subspan(2);
            data.add(part.first(std::min(part.size(), job.total - data.size())));
        }
        json.hex("hex", data);
    } else if (const auto record =
                   form == Form::read_parameter ? take_record(records) : std::nullopt;
               record && !record->failed()) {
        // Status, packet, code, value.
        if (record->data.size() != 3U + job.parameter->size ||
            record->data[2] != job.parameter->code) {
            return false;
        }
        write_value(json.text("name", job.parameter->name), "value", *job.parameter,
                    number_at(record->data, 3, job.parameter->size));
    }
    return true;
}

/// A seal that is still tampered after a Set has not been set, whatever its record's type says.
bool has_refused(const SealRecord& record, const Transmission& asked) {
    return record.failed() || (asked.form == Form::set &&
                               is_tampered(read_report(record, asked).value_or(SealReport{})));
}

/// Returns the outcome, given that the reader has done its part.
std::pair<Outcome, Message> write_radio(Json& json, const Job& job, Bytes last, bool has_seals) {
    const Form form = job.transmission.form;
    const Bytes records = job.seals.empty() ? last : job.records.view();
    // The many records of one long answer all tell the same of their seal.
    const bool in_parts =
        form == Form::read_data || form == Form::write_data || form == Form::read_events;
    if (has_seals) {
        json.end_list();
    } else {
        write_seals(json, in_parts && !records.empty() ? records.first(records[0]) : records,
                    form == Form::raw, [&](const SealRecord& record) {
                        return read_report(record, job.transmission).value_or(SealReport{});
                    });
    }
    const bool sensible = write_details(json, job, records);

    std::size_t silent = 0;
    std::size_t refusing = 0;
    json.begin_list("unanswered");
    for (const SealId id : job.seals) {
        bool answered = false;
        for (Bytes rest = records; const auto record = take_record(rest);) {
            answered = answered || record->id == id;
            refusing += record->id == id && has_refused(*record, job.transmission) ? 1 : 0;
        }
        if (!answered) {
            json.text("", seal_name(id));
            ++silent;
        }
    }
    json.end_list();
    if (refusing > 0) {
        return {Outcome::failed, Message::of("{} of the seals could not do it", refusing)};
    }
    if (silent > 0 || job.done < job.total || !sensible) {
        return {Outcome::unconfirmed, silent > 0
                                          ? Message::of("{} of the seals did not answer", silent)
                                          : Message{"the seal's answer is incomplete"}};
    }
    // No seal answers what is sent to all.
    return {job.seals.empty() && form != Form::verify && form != Form::raw ? Outcome::sent
                                                                           : Outcome::done,
            {}};
}

std::string_view trimmed(Bytes bytes) {
    const std::string_view text = shm::as_text(bytes);
    return text.substr(0, text.find_last_not_of(std::string_view{" \0", 2}) + 1);
}

/// False if the reply's size is wrong. Any reply may end in one reserved byte.
bool write_short(Json& json, const Job& job, const Response& response) {
    Bytes data = response.data;
    const auto has = [&](std::size_t size) {
        return data.size() == size || data.size() == size + 1;
    };
    switch (job.request.code) {
        case get_status:
        case self_test:
            for (std::size_t flag = 0; flag < status_flags.size(); ++flag) {
                json.flag(status_flags[flag].name,
                          (response.status[flag / 8] << flag % 8 & 0x80) != 0);
            }
            return has(2) && (json.number("status_c", data[0]).number("status_d", data[1]), true);
        case read_parameters:
            json.text("name", job.parameter->name);
            return has(job.parameter->size) &&
                   (json.number("value", number_at(data, 0, job.parameter->size)), true);
        case get_rate:
        case set_rate:
            return has(8) &&
                   (json.number("id", number_at(data, 0, 4)).number("baud", number_at(data, 4, 4)),
                    true);
        case read_channel:
            if (!has(channel_file_size) && !has(long_channel_file_size)) {
                return false;
            }
            for (const auto& [name, size] : channel_texts) {
                json.text(name, trimmed(data.first(size)));
                data = data.subspan(size);
            }
            return true;
        case get_results:
            write_seals(json, data, true, [](const SealRecord&) { return SealReport{}; });
            return true;
        case get_burst:
            write_seals(json, data, false, read_alert);
            return true;
        default:
            return true;
    }
}

}  // namespace

void write_seal(Json& json, const SealRecord& record, const SealReport& report, bool raw) {
    json.begin_object().text("id", seal_name(record.id));
    if (record.failed()) {
        json.flag("failed", true);
    }
    if (raw) {
        json.number("type", record.type).hex("hex", record.data);
    }
    write_report(json, report);
    json.end_object();
}

void finish_short(const Host& host, const Job& job, const Response& response) {
    // A reader with no alert to give says that its result is not ready.
    const bool no_alerts = job.request.code == get_burst && response.error == error_not_ready;
    auto [outcome, reason] = verdict_on(no_alerts ? Response{Kind::reply} : response);
    Json json = host.result();
    if (outcome == Outcome::done && !write_short(json, job, response)) {
        host.count(StarCount::session_errors);
        std::tie(outcome, reason) = verdict_on({Kind::garbled});
    }
    if ((outcome == Outcome::done || outcome == Outcome::sent) &&
        (job.new_address || job.new_baud != 0)) {
        json.text("site_file", job.new_address
                                   ? Text<60>::of("set the reader's address = {}", *job.new_address)
                                   : Text<60>::of("set the link's baud = {}", job.new_baud));
    }
    host.finish(job.ticket, outcome, reason, json.finish());
}

void finish_radio(const Host& host, const Job& job, Bytes last, std::optional<Json> begun) {
    Json json = begun ? *begun : host.result();
    const auto [outcome, reason] = write_radio(json, job, last, begun.has_value());
    host.finish(job.ticket, outcome, reason, json.finish());
}

void abort_radio(const Host& host, const Job& job, const Response& response) {
    auto [outcome, reason] = verdict_on(response);
    Json json = host.result();
    write_radio(json, job, {}, false);
    host.finish(job.ticket,
                outcome == Outcome::rejected && job.started ? Outcome::unconfirmed : outcome,
                reason, job.done > 0 ? json.finish() : "");
}

}  // namespace rtiod::star

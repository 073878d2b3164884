#include "rtio/protocols/star/commands.hpp"

namespace rtiod::star {
namespace {

template <class Table>
const Parameter* parameter_named(const Table& table, const Arguments& arguments) {
    return &*std::ranges::find_if(table,
                                  [name = *arguments.text("name")](const Parameter& parameter) {
                                      return equal_ignoring_case(parameter.name, name);
                                  });
}

Message check_write(const Parameter& parameter, std::optional<std::int64_t> value) {
    if (!parameter.writable) {
        return Message::of("{} is read-only", parameter.name);
    }
    const std::int64_t max = (std::int64_t{1} << (8U * parameter.size)) - 1;
    return value && *value >= 0 && *value <= max
               ? Message{}
               : Message::of("{} takes a number from 0 to {}", parameter.name, max);
}

Message not_allowed(std::string_view command) {
    return Message::of(R"(this is a {0}, which is not allowed; add "{0}" to the link's `allow`)",
                       command);
}

Message read_seal_list(Job& job, std::string_view list, bool all_is_possible) {
    if (all_is_possible && list == "all") {
        return {};
    }
    do {
        const std::string_view name = list.substr(0, list.find(','));
        list.remove_prefix(std::min(name.size() + 1, list.size()));
        const auto id = parse_seal_name(name);
        // An ID of zero addresses every seal in range, which nobody should get by accident.
        if (!id || *id == 0) {
            return Message::of("\"{:.20}\" is no seal ID; write it as in IADA01052719", name);
        }
        if (is_full(job.seals) || std::ranges::count(job.seals, *id) > 0) {
            return Message::of("list each seal once, and at most {}", max_listed_seals);
        }
        job.seals.push_back(*id);
    } while (!list.empty());
    return {};
}

Message read_opcode(Job& job, const Config& config) {
    const RadioCommand& radio = *job.radio;
    const bool to_all = radio.has_form_for_all && job.seals.empty();
    job.transmission.opcode = to_all ? radio.opcode_for_all : radio.opcode;
    if (radio.key.empty()) {
        return {};
    }
    const auto key = Text<20>::of("{}{}", radio.key, to_all ? "_all" : "");
    const auto supplied = config.opcodes.find(key.view());
    if (supplied == config.opcodes.end()) {
        return Message::of(
            "its opcode is not documented, and a wrong one could erase a seal's events; "
            "get it from the vendor and set `{}` under [star.opcodes]",
            key.view());
    }
    job.transmission.opcode = supplied->second;
    return {};
}

Message read_verify(Job& job, const Arguments& arguments, std::size_t seals_around) {
    const auto seal = job.seals.empty() ? std::nullopt : std::optional{job.seals[0]};
    Window window = seal ? job.reader->check_of(*seal).sent.window : job.reader->config.window;
    for (const WindowSetting& setting : window_settings) {
        if (const auto value = arguments.number(setting.name)) {
            setting.store(window, *value);
        }
    }
    job.transmission =
        Transmission::verify(job.radio->opcode, sized_for(window, seals_around), seal);
    const std::string_view problem = mask_problem(window.mask);
    return problem.empty() ? Message{} : Message::of("mask: {}", problem);
}

Message read_seal_parameter(Job& job, const Arguments& arguments, WallTime now) {
    job.parameter = parameter_named(seal_parameters, arguments);
    if (job.radio->form == Form::read_parameter) {
        job.transmission.arguments.add(job.parameter->code);
        return {};
    }
    auto value = arguments.number("value");
    if (job.parameter == &seal_parameters[clock]) {
        const auto time = arguments.text("value") == "now" ? CivilTime::of(now)
                                                           : arguments.local_time("value", 0s);
        if (!time) {
            return Message{"clock takes now, or a time in UTC like 2026-01-31T08:15:00"};
        }
        value = encode_time(*time);
    }
    job.transmission.arguments.add(only_packet)
        .add(job.parameter->code)
        .add(value.value_or(0), job.parameter->size);
    return check_write(*job.parameter, value);
}

Message read_form(Job& job, const Arguments& arguments, WallTime now, std::size_t seals_around) {
    Buffer<max_radio_arguments>& bytes = job.transmission.arguments;
    const SealId seal = job.seals.empty() ? 0 : job.seals[0];
    switch (job.radio->form) {
        case Form::verify:
        case Form::addressed_verify:
            return read_verify(job, arguments, seals_around);
        case Form::set:
        case Form::list:
            job.total = job.seals.size();
            return {};
        case Form::read_data:
        case Form::write_data:
            job.data = arguments.hex("hex");
            job.base = arguments.number("address").value_or(0);
            job.total = arguments.number("length").value_or(job.data.size());
            return Message{job.base + job.total > 0x10000 ? "it runs past the last address, 65535"
                                                          : ""};
        case Form::set_status:
            bytes.add(seal, seal_id_size)
                .add(*arguments.number("mask"), 4)
                .add(*arguments.number("value"), 4);
            return {};
        case Form::read_parameter:
        case Form::write_parameter:
            bytes.add(seal, seal_id_size);
            return read_seal_parameter(job, arguments, now);
        case Form::read_events:
            bytes.add(only_packet).add(seal, seal_id_size);
            bytes.add(arguments.number("first").value_or(1))
                .add(arguments.number("count").value_or(255));
            return {};
        case Form::raw:
            break;
    }
    const auto hex = arguments.hex("hex");
    if (hex.empty()) {
        return Message{"rf needs hex="};
    }
    job.transmission.opcode = hex[0];
    bytes.add(hex.view().subspan(1));
    return {};
}

Message read_radio(Job& job, const Arguments& arguments, const Config& config, WallTime now,
                   std::size_t seals_around) {
    const Form form = job.radio->form;
    const auto list = arguments.text("seals") ? arguments.text("seals") : arguments.text("seal");
    const bool all_is_possible =
        job.radio->has_form_for_all || form == Form::write_parameter || form == Form::set_status;
    job.transmission.form = form;
    Message problem = list ? read_seal_list(job, *list, all_is_possible) : Message{};
    problem = problem.empty() ? read_opcode(job, config) : problem;
    problem = problem.empty() ? read_form(job, arguments, now, seals_around) : problem;
    job.transmission.channel = arguments.number("channel").value_or(job.reader->config.channels[0]);
    job.transmission.adi = arguments.number("adi").value_or(job.reader->config.adi);
    job.transmission.hard_wakeup = job.radio->key == "hard_wakeup";
    return problem;
}

Message read_save(Job& job, const Arguments& arguments, const Config& config, WallTime now,
                  std::size_t seals_around) {
    const auto* const saved =
        std::ranges::find_if(radio_commands, [&](const RadioCommand& command) {
            return equal_ignoring_case(command.name, *arguments.text("command"));
        });
    if (saved == radio_commands.end()) {
        job.request.data.add(0);
        return {};
    }
    if (saved->changes_seal && !config.allows(saved->name)) {
        return not_allowed(saved->name);
    }
    job.radio = saved;
    const Message problem = read_radio(job, arguments, config, now, seals_around);
    job.request.data.add(arguments.number("phase").value_or(0)).add(command_word(execute_rf), 2);
    job.request.data.add(job.transmission.encode(CivilTime::of(now)));
    return problem;
}

Message read_write_parameter(Job& job, const Arguments& arguments, const Config& config) {
    const auto value = arguments.number("value");
    job.request.data.add(job.parameter->code).add(*value, job.parameter->size);
    if (job.parameter->code == parameter_address) {
        if (!config.allows("set-address")) {
            return not_allowed("set-address");
        }
        job.new_address = *value;
    }
    return check_write(*job.parameter, value);
}

Message read_short(Job& job, const Arguments& arguments, const Config& config) {
    Buffer<max_data_size>& data = job.request.data;
    switch (job.request.code) {
        case read_parameters:
            job.parameter = parameter_named(reader_parameters, arguments);
            data.add(job.parameter->code);
            break;
        case write_parameters:
            job.parameter = parameter_named(reader_parameters, arguments);
            return read_write_parameter(job, arguments, config);
        case read_channel:
            data.add(arguments.number("channel").value_or(0));
            break;
        case write_channel:
            data.add(arguments.number("channel").value_or(0));
            for (const auto& [name, size] : channel_texts) {
                data.add(shm::as_bytes(Text<32>::of("{:{}}", *arguments.text(name), size)));
            }
            data.resize(
                1 + (arguments.flag("long") == true ? long_channel_file_size : channel_file_size));
            break;
        case get_results:
        case get_burst:
            data.add(arguments.number("channel").value_or(job.reader->config.channels[0]));
            break;
        case set_rate:
            job.new_baud = *arguments.number("baud");
            if (config.readers.size() > 1) {
                return Message{
                    "the line's other readers would be stranded at the old rate; change "
                    "each while it is alone on a line"};
            }
            break;
        case set_address:
            job.new_address = *arguments.number("address");
            break;
        default:
            job.pause = 1s * arguments.number("seconds").value_or(0);
    }
    return {};
}

}  // namespace

Message Job::read(const Command& command, const Config& config, WallTime now,
                  std::size_t seals_around) {
    const Arguments& arguments = command.arguments;
    const auto* const named = std::ranges::find(radio_commands, command.name, &RadioCommand::name);
    if (named != radio_commands.end()) {
        radio = named;
        request.code = execute_rf;
        return read_radio(*this, arguments, config, now, seals_around);
    }
    request.code = code_of(command.name);
    reader_id = arguments.number("id");
    return request.code == save ? read_save(*this, arguments, config, now, seals_around)
                                : read_short(*this, arguments, config);
}

Transmission Job::next_part(Dialect dialect) const {
    Transmission part = transmission;
    Buffer<max_radio_arguments>& bytes = part.arguments;
    if (part.form == Form::read_data) {
        // All that is left: the seal gives as much as it can, and the next session asks for the
        // rest.
        bytes.add(seals[0], seal_id_size).add(base + done, 2).add(total - done, 2);
    } else if (part.form == Form::write_data) {
        bytes.add(seals[0], seal_id_size).add(only_packet).add(base + done, 2);
        bytes.add(data.view().subspan(done, std::min(total - done, max_write_size)));
    } else if (total > 0) {
        bytes.add(only_packet);
        for (std::size_t i = done; i < std::min(total, done + seals_per_list); ++i) {
            bytes.add(seals[i], seal_id_size);
            bytes.add(crcs[dialect.crc].of({bytes.view().last(seal_id_size)}), 2,
                      dialect.crc_order);
        }
    }
    return part;
}

bool Job::advance(Bytes results) {
    const Form form = transmission.form;
    const std::size_t before = done;
    bool refused = false;
    for (Bytes rest = results; const auto record = take_record(rest);) {
        const std::size_t size = SealRecord::head_size + record->data.size();
        if (std::ranges::count(seals, record->id) == 0 || !read_report(*record, transmission) ||
            size > records.capacity() - records.size()) {
            continue;
        }
        records.add(Bytes{record->data.data() - SealRecord::head_size, size});
        refused = refused || record->failed();
        if (form == Form::read_data && !record->failed()) {
            done += record->data.size() - 2;
        } else if (form == Form::write_data && !record->failed()) {
            done = before + max_write_size;
        }
    }
    if (form == Form::set || form == Form::list) {
        done += seals_per_list;
        refused = false;
    }
    done = std::min(done, total);
    return done > before && done < total && !refused;
}

}  // namespace rtiod::star

// The radio's side of a reader: sessions, collisions and alerts.
#include "rtio/protocols/star/simulator.hpp"

namespace sim {
namespace {

namespace star = rtiod::star;
using rtiod::number_at;
using star::Form;

constexpr std::size_t id_size = star::seal_id_size;
constexpr std::size_t window_size = 12;

void append(ByteString& to, const ByteString& more) {
    to.insert(to.end(), more.begin(), more.end());
}

}  // namespace

void StarYard::transmit(Time now, Reader& reader, Bytes command) {
    // Channel, length and opcode come before the arguments, and the time and ADI after them.
    if (command.size() < 11) {
        return;
    }
    const std::uint8_t opcode = command[2];
    const Bytes arguments = command.subspan(3, command.size() - 11);
    const bool to_all = opcode == star::opcode_verify || opcode == star::opcode_tamper;
    star::Transmission timing;
    if (arguments.size() == window_size + (to_all ? 0 : id_size) &&
        (to_all || opcode == star::opcode_addressed_verify)) {
        const Bytes window = arguments.last(window_size);
        timing.window = {number_at<std::uint16_t>(window, 1, 2), window[3], window[5], window[6]};
        reader.results = verify(reader, command[0], opcode, arguments);
    } else {
        reader.results = address_seals(reader, opcode, arguments);
    }
    if (!reader.hears(command[0])) {
        reader.results.clear();
    }
    reader.results_at = now + timing.duration(reader.parameters[star::parameter_thw(command[0])]);
    reader.jammed =
        reader.area.empty() ? nullptr : line_.air().transmit(reader.area, now, reader.results_at);
    if (reader.jammed != nullptr && *reader.jammed) {
        report_(fmt::format("{}/{} jams another reader", config_.name, reader.name));
    }
}

/// Each seal tries in random slots, and is heard if it has one of them to itself.
ByteString StarYard::verify(const Reader& reader, std::uint8_t channel, std::uint8_t opcode,
                            Bytes arguments) {
    const Bytes window = arguments.last(window_size);
    std::vector<std::vector<const StarSeal*>> slots(std::max<std::size_t>(window[5], 1));
    for (const auto& [id, seal] : seals_) {
        if (seal.channel != 0 && seal.channel != channel) {
            continue;
        }
        const bool asked = opcode == star::opcode_addressed_verify
                               ? id == number_at<star::SealId>(arguments, 0, id_size)
                               : opcode == star::opcode_verify || seal.is_tampered();
        for (unsigned tries = window[7];
             asked && (seal.in_range_of & reader.bit) != 0 && !seal.asleep && tries > 0; --tries) {
            auto& slot = slots[line_.random()() % slots.size()];
            if (slot.empty() || slot.back() != &seal) {
                slot.push_back(&seal);
            }
        }
    }
    ByteString records;
    std::vector<const StarSeal*> heard;
    for (const auto& slot : slots) {
        if (slot.size() == 1 && std::ranges::count(heard, slot[0]) == 0) {
            heard.push_back(slot[0]);
            append(records, slot[0]->verify(opcode, number_at(window, 10, 2)));
        }
    }
    return records;
}

ByteString StarYard::address_seals(const Reader& reader, std::uint8_t opcode, Bytes arguments) {
    const auto supplied = [&](const std::string& key) {
        return config_.opcodes.contains(key) && config_.opcodes.at(key) == opcode;
    };
    const auto* const command =
        std::ranges::find_if(star::radio_commands, [&](const star::RadioCommand& known) {
            const std::string key{known.key};
            return opcode != 0 && (known.opcode == opcode || known.opcode_for_all == opcode ||
                                   supplied(key) || supplied(key + "_all"));
        });
    // The least that each form needs; a raw command may hold anything.
    constexpr std::array<std::size_t, 11> sizes{99, 99, 0, 0, 10, 10, 14, 7, 9, 9, 99};
    if (command == star::radio_commands.end() ||
        arguments.size() < sizes.at(static_cast<std::size_t>(command->form))) {
        return {};
    }
    const bool is_list = command->form == Form::set || command->form == Form::list;
    const Bytes rest = arguments.subspan(
        !arguments.empty() && (is_list || command->form == Form::read_events) ? 1 : 0);
    ByteString records;
    for (auto& [id, seal] : seals_) {
        const bool to_all = rest.size() < id_size || number_at<star::SealId>(rest, 0, id_size) == 0;
        bool named = !to_all && !is_list && number_at<star::SealId>(rest, 0, id_size) == id;
        for (std::size_t at = 0; is_list && at + id_size + 2 <= rest.size(); at += id_size + 2) {
            named = named || (number_at<star::SealId>(rest, at, id_size) == id &&
                              number_at(rest, at + id_size, 2, dialect_.crc_order) ==
                                  star::crcs[dialect_.crc].of({rest.subspan(at, id_size)}));
        }
        if ((named || to_all) && (seal.in_range_of & reader.bit) != 0 &&
            (!seal.asleep || command->key == "hard_wakeup")) {
            const ByteString answer =
                seal.obey(*command, opcode, is_list ? Bytes{} : rest.subspan(id_size));
            append(records, named ? answer : ByteString{});
            if (command->changes_seal) {
                report_(fmt::format("{}/{} takes {}", config_.name, star::seal_name(id).view(),
                                    command->name));
            }
        }
    }
    return records;
}

void StarYard::raise_alert(Time now, const StarSeal& seal) {
    for (Reader& reader : readers_) {
        const std::uint8_t channel = seal.channel != 0 ? seal.channel : reader.channel;
        const std::uint32_t mode = reader.parameters[star::parameter_mode(channel)];
        if ((seal.in_range_of & reader.bit) == 0 || !seal.bursts || !reader.hears(channel) ||
            (mode & star::mode_unsync) == 0) {
            continue;
        }
        if ((mode & star::mode_keep_bursts) != 0) {
            append(reader.bursts[channel], seal.alert());
        } else {
            reader.alerts.push_back(seal.alert());
            reader.alert_at = std::min(reader.alert_at, now);
        }
    }
}

bool StarYard::obey_for_seal(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "seal") {
        seal_named(instruction.word(0, "a seal's ID"), true).in_range_of |=
            reader_named(instruction.path).bit;
    } else if (verb == "seals") {
        const std::uint32_t bit = reader_named(instruction.path).bit;
        for (auto count = instruction.number(0, "a number of seals", 1, 100'000); count > 0;
             --count) {
            seal_named(fmt::format("SIMA{:08}", ++seals_made_), true).in_range_of |= bit;
        }
    } else if (verb == "tune") {
        seal_named(instruction.path).channel = instruction.number(0, "a channel", 0, 2);
    } else if (verb == "remove") {
        seal_named(instruction.path).in_range_of = 0;
    } else if (verb == "tamper") {
        seal_named(instruction.path).happen(0x02, star::seal_tampered | star::seal_open);
        raise_alert(now, seal_named(instruction.path));
    } else if (verb == "open") {
        seal_named(instruction.path).happen(0x04, star::seal_open);
    } else if (verb == "close") {
        seal_named(instruction.path).happen(0x05, 0, star::seal_open);
    } else if (verb == "low-battery") {
        seal_named(instruction.path).happen(0x03, star::seal_low_battery);
    } else if (verb == "rearm") {
        seal_named(instruction.path).happen(0x07, 0, star::seal_tampered | star::seal_open);
    } else if (verb == "break" || verb == "garble" || verb == "repair") {
        seal_named(instruction.path).broken = verb == "break";
        seal_named(instruction.path).garbled = verb == "garble";
    } else {
        return false;
    }
    return true;
}

Gauge StarYard::gauge(std::string_view path) {
    const std::size_t slash = path.rfind('/');
    const StarSeal& seal = seal_named(std::string{path.substr(0, slash)});
    if (path.substr(slash + 1) == "present") {
        return [&seal](Time /*now*/) { return seal.in_range_of != 0 ? Fact::raised : Fact::quiet; };
    }
    if (path.substr(slash + 1) != "tampered") {
        return Model::gauge(path);
    }
    return [this, &seal](Time /*now*/) {
        if (seal.is_tampered()) {
            return seal.in_range_of != 0 ? Fact::raised : Fact::hidden;
        }
        const bool untold = std::ranges::any_of(readers_, [&seal](const Reader& reader) {
            return (seal.in_range_of & reader.bit) != 0 &&
                   (std::ranges::any_of(reader.bursts,
                                        [](const auto& kept) { return !kept.second.empty(); }) ||
                    !reader.alerts.empty());
        });
        return untold ? Fact::hidden : Fact::quiet;
    };
}

StarSeal& StarYard::seal_named(const std::string& name, bool create) {
    const auto id = star::parse_seal_name(name.starts_with("seals/") ? name.substr(6) : name);
    if (!id || (!create && !seals_.contains(*id))) {
        throw BadInstruction{fmt::format(
            "there is no seal \"{}\"; add one with `seal LINK/READER IADA01052719`", name)};
    }
    return seals_.try_emplace(*id, *id).first->second;
}

}  // namespace sim

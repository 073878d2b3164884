#include "rtio/protocols/star/simulator_seal.hpp"

namespace sim {
namespace {

namespace star = rtiod::star;
using rtiod::number_at;
using star::Form;

constexpr std::size_t max_read_size = 240;
constexpr std::size_t max_events = 55;
constexpr std::size_t events_per_record = 3;

}  // namespace

void StarSeal::happen(std::uint8_t event, std::uint8_t set, std::uint8_t clear) {
    values_[star::long_status] =
        (values_[star::long_status] & ~(std::uint32_t{clear} << 24U)) | std::uint32_t{set} << 24U;
    values_[star::stamp] = (values_[star::stamp] + 257) & 0xFFFFU;
    if (events_.size() < max_events) {
        events_.push_back(event);
    }
}

std::uint32_t StarSeal::value(std::size_t index) const {
    if (index == star::events) {
        return events_.size();
    }
    return index == star::status ? status() : values_[index];
}

StarSeal::Answer StarSeal::record(std::uint8_t type, Bytes data) const {
    rtiod::Buffer<255> bytes;
    bytes.add(star::SealRecord::head_size + data.size())
        .add(id_, star::seal_id_size)
        .add(type)
        .add(data);
    return {bytes.begin(), bytes.end()};
}

StarSeal::Answer StarSeal::verify(std::uint8_t opcode, std::uint16_t mask) const {
    if (broken) {
        return record(opcode | star::seal_failed, {});
    }
    rtiod::Buffer<32> data;
    for (std::size_t i = 0; i < star::seal_parameters.size(); ++i) {
        const auto& parameter = star::seal_parameters[i];
        data.add(value(i), std::size_t{parameter.size} * (mask >> parameter.mask_bit & 1U));
    }
    return record(opcode, data.view().first(data.size() - (garbled && data.size() > 1 ? 2 : 0)));
}

StarSeal::Answer StarSeal::alert() const {
    return record(0x77, std::array{status()});
}

StarSeal::Answer StarSeal::obey(const star::RadioCommand& command, std::uint8_t opcode,
                                Bytes arguments) {
    const auto type = static_cast<std::uint8_t>(opcode & ~star::seal_failed);
    const auto parameter_at = [&](std::size_t at) {
        return std::ranges::find(star::seal_parameters, arguments[at], &star::SealParameter::code) -
               star::seal_parameters.begin();
    };
    const bool in_data = command.form == Form::read_data || command.form == Form::write_data;
    const std::size_t base =
        in_data ? number_at(arguments, command.form == Form::write_data ? 1 : 0, 2) : 0;
    if (broken || base >= data_.size()) {
        return record(type | star::seal_failed, {});
    }
    rtiod::Buffer<247> more;
    if (command.form == Form::read_events) {
        return events(arguments[0], arguments[1]);
    }
    if (command.form == Form::read_data) {
        const std::size_t size =
            std::min({std::size_t{number_at(arguments, 2, 2)}, max_read_size, data_.size() - base});
        more.add(star::only_packet).add(Bytes{data_}.subspan(base, size));
    } else if (command.form == Form::write_data) {
        std::copy_n(&arguments[3], std::min(arguments.size() - 3, data_.size() - base),
                    &data_[base]);
    } else if (command.form == Form::set_status) {
        const std::uint32_t mask = number_at(arguments, 0, 4);
        values_[star::long_status] =
            (values_[star::long_status] & ~mask) | (number_at(arguments, 4, 4) & mask);
    } else if (command.form == Form::read_parameter) {
        more.add(star::only_packet)
            .add(arguments[0])
            .add(value(parameter_at(0)), star::seal_parameters.at(parameter_at(0)).size);
    } else if (command.form == Form::write_parameter) {
        values_.at(parameter_at(1)) = number_at(arguments, 2, arguments.size() - 2);
    } else {
        obey_list(command.name);
    }
    rtiod::Buffer<247> data;
    if (command.form == Form::set) {
        return record(type, data.add(values_[star::long_status], 4).add(values_[star::stamp], 2));
    }
    return record(type, data.add(status()).add(more));
}

void StarSeal::obey_list(std::string_view name) {
    if (name == "seal-set") {
        events_.clear();
        happen(0x01, 0, star::seal_tampered);
    } else if (name == "seal-soft-set" || name == "seal-suspended-set") {
        happen(name == "seal-soft-set" ? 0x07 : 0x0C, 0, star::seal_tampered);
    } else if (name == "seal-deep-sleep" || name == "seal-hard-wakeup") {
        asleep = name == "seal-deep-sleep";
    } else if (name == "seal-start-burst" || name == "seal-stop-burst") {
        bursts = name == "seal-start-burst";
    } else if (name == "seal-reset-data") {
        std::ranges::fill(data_, 0);
    }
}

StarSeal::Answer StarSeal::events(std::size_t first, std::size_t count) const {
    constexpr std::uint8_t type = 0x61;
    Answer records;
    rtiod::Buffer<247> block;
    block.add(star::only_packet);
    const std::size_t last = std::min(first + count - 1, events_.size());
    for (std::size_t number = std::max<std::size_t>(first, 1); number <= last; ++number) {
        const std::uint8_t code = events_[number - 1];
        block.add(number)
            .add(code)
            .add(values_[star::clock], 4)
            .add(values_[star::stamp], 2)
            .add(0);
        if (std::ranges::find(star::seal_events, code, &star::SealEvent::code)->size != 8) {
            block.add(0x80).add(0x1001, 4).add(0, 3);
        }
        if (number % events_per_record == 0 && number < last) {
            std::ranges::copy(record(type, block), std::back_inserter(records));
            block.resize(1);
        }
    }
    std::ranges::copy(record(type, block), std::back_inserter(records));
    return records;
}

}  // namespace sim

#include "bench/common/equipment.hpp"

#include <poll.h>

#include "rtio/protocols/ipp/devices.hpp"
#include "rtio/protocols/star/tables.hpp"

namespace bench {

std::string ipp_link(const std::string& name, const std::string& port, unsigned sensors) {
    std::string text = fmt::format(
        "[[ipp]]\nname = \"{}\"\nport = '{}'\nbyte_order = \"big\"\nchecksum_from = "
        "\"destination\"\n",
        name, port);
    for (unsigned address = 1; address <= sensors; ++address) {
        text += fmt::format("[[ipp.device]]\nname = \"pm{0}\"\naddress = {0}\ntype = \"pm2\"\n",
                            address);
    }
    return text;
}

IppFrame reply_to(const ipp::Frame& request, SensorState sensor) {
    const bool is_module = request.destination == relay_address;
    const ipp::DeviceType& type = is_module ? ipp::device_types.back() : ipp::device_types.front();
    rtiod::Buffer<ipp::max_data_size> data;
    const auto raise = [&](std::string_view point, unsigned bit) {
        const auto [byte, mask] = type.field(point)->locate(bit);
        data[byte] |= mask;
    };
    if (request.function == ipp::get_info) {
        data.add(type.poll_function, 2).add(request.destination, 6).add(0);
    } else {
        data.add(request.data).resize(type.reply_size);
        for (unsigned cell = 0; !is_module && cell < sensor.cells; ++cell) {
            raise(cell < cells_of_sensor / 2 ? "cable_a" : "cable_b",
                  cell % (cells_of_sensor / 2) + 1);
        }
        sensor.tampered ? raise("tamper", 1) : void();
    }
    return ipp::encode({ipp::master, request.destination, request.function, data});
}

std::string StarReader::link(const std::string& port) {
    return fmt::format(
        "[[star]]\nname = \"yard\"\nport = '{}'\nbaud = {}\ncrc = \"xmodem\"\ncrc_order = \"big\"\n"
        "packet_header = \"channel_first\"\n"
        "[[star.reader]]\nname = \"gate\"\naddress = 1\nverify_every_s = 0\n",
        port, baud);
}

StarReader::Frame StarReader::packet(unsigned number) {
    rtiod::Buffer<star::max_data_size> data;
    data.add(0x4080, 2).add(1).add(packets).add(number);
    for (unsigned seal = 0; seal < 12; ++seal) {
        data.add(9).add(0x100 * number + seal, star::seal_id_size).add(0x10).add(0);
    }
    return star::encode({1, star::from_reader | star::in_packets | star::get_burst, data});
}

bool StarReader::await_burst_request(Duration limit) {
    const Time end = Clock::now() + limit;
    while (const auto request = next_frame(end)) {
        if (request->code() == star::get_burst) {
            return true;
        }
        // After the status, a value that does for any parameter: as MODE, it keeps its alerts.
        constexpr std::array<std::uint8_t, 6> data{0x40, 0x80, star::mode_keep_bursts, 0, 0, 1};
        write_all(line_,
                  star::encode({1, std::uint16_t(star::from_reader | request->code()), data}));
    }
    return false;
}

std::optional<Time> StarReader::await_ack() {
    const auto frame = next_frame(Clock::now() + 10s);
    return frame && frame->code() == star::ack_ok ? std::optional{read_at_} : std::nullopt;
}

std::optional<star::Frame> StarReader::next_frame(Time limit) {
    for (star::Frame frame;;) {
        const rtiod::Found found = decoder_.next(input_, frame);
        if (found == rtiod::Found::frame) {
            return frame;
        }
        if (found == rtiod::Found::nothing) {
            input_ = read_by(line_, buffer_, limit);
            read_at_ = Clock::now();
            if (input_.empty()) {
                return std::nullopt;
            }
        }
    }
}

shm::Bytes read_by(const rtio::base::Fd& line, std::span<std::uint8_t> buffer, Time limit) {
    pollfd readable{line.get(), POLLIN, 0};
    const timespec left = rtio::base::to_timespec(std::max<Duration>(limit - Clock::now(), 0s));
    if (ppoll(&readable, 1, &left, nullptr) <= 0) {
        return {};
    }
    return buffer.first(rtio::base::check(read(line.get(), buffer.data(), buffer.size()), "read"));
}

}  // namespace bench

// A line of STAR readers on the virtual clock, and what was sent on it.
#pragma once

#include "rtio/protocols/star/codec.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {

inline std::string reply_hex(std::uint16_t address, std::uint16_t word, std::string_view data) {
    return hex_of(rtiod::star::encode({address, word, bytes_of(data)}));
}

inline std::string packet_hex(int count, int number, std::string_view payload) {
    return reply_hex(1, 0xC015, fmt::format("40 80 01 {:02X} {:02X} {}", count, number, payload));
}

struct StarRequest {
    Time time;
    int address;
    int code;
    ByteString data;
    Duration since_heard;
};

/// The link `yard`, with the readers r1 to rN at the addresses 1 to N.
struct Yard : World {
    explicit Yard(const std::string& link_keys = "", const std::string& reader_keys = "",
                  int readers = 1, const std::string& tables = "")
        : World{star_link(link_keys) + tables + star_readers(readers, reader_keys)} {}

    /// Read by fixed offsets, without the codec under test.
    std::vector<StarRequest> requests() const {
        std::vector<StarRequest> all;
        for (const Sent& frame : sent) {
            const ByteString& bytes = frame.bytes;
            if (bytes.size() > 1) {
                all.push_back({frame.time,
                               bytes[3] << 8 | bytes[4],
                               bytes[6],
                               {bytes.begin() + 7, bytes.end() - 3},
                               frame.since_heard});
            }
        }
        return all;
    }

    std::size_t count(int code, int address = 1) const {
        return std::ranges::count_if(
            requests(), [&](auto& r) { return r.code == code && r.address == address; });
    }

    std::vector<int> opcodes() const {
        std::vector<int> all;
        for (const StarRequest& request : requests()) {
            if (request.code == rtiod::star::execute_rf) {
                all.push_back(request.data[2]);
            }
        }
        return all;
    }

    std::vector<Duration> ack_delays() const {
        std::vector<Duration> all;
        for (const StarRequest& request : requests()) {
            if (request.code == rtiod::star::ack_ok) {
                all.push_back(request.since_heard);
            }
        }
        return all;
    }

    /// Runs until the next request with this code has just been sent.
    void await(int code) {
        const std::size_t before = sent.size();
        if (!run_until([&] {
                return sent.size() > before && sent.back().bytes.size() > 1 &&
                       sent.back().bytes[6] == code;
            })) {
            throw std::logic_error{"no such request came"};
        }
    }

    /// Answers the next Get Results requests with these frames, in the simulator's place.
    void answer_results(const std::vector<std::string_view>& frames) {
        for (const std::string_view frame : frames) {
            await(rtiod::star::get_results);
            sim("drop yard");
            run(30ms);
            receive(frame);
        }
    }

    std::size_t seals_present() const {
        return std::ranges::count_if(
            read_all(image(), rtio::detail::Selection{{"yard/seals"}}, true),
            [](const rtio::Reading& r) {
                return r.point.ends_with("/present") && r.quality == rtio::Quality::good &&
                       r.value.is_set();
            });
    }
};

}  // namespace test

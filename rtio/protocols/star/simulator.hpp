// The readers of one STAR line, and the seals around them. simulator.cpp is the line's side of a
// reader, and simulator_radio.cpp the radio's.
#pragma once

#include <map>

#include "rtio/core/sim/model.hpp"
#include "rtio/protocols/star/config.hpp"
#include "rtio/protocols/star/simulator_seal.hpp"

namespace sim {

class StarYard final : public Model {
public:
    StarYard(const rtiod::star::Config& config, Line& line, Report report);

    void on_bytes(Time now, Bytes bytes) override;
    Time deadline() const override;
    void on_timer(Time now) override;
    bool obey(Time now, const Instruction& instruction) override;
    Gauge gauge(std::string_view path) override;
    static std::string_view help();

private:
    struct Reader {
        std::string name;
        std::uint32_t bit;
        std::map<std::uint8_t, std::uint32_t> parameters;
        std::uint32_t baud;
        std::uint8_t channel;
        std::string area;
        std::uint16_t status = 0x4080;
        std::map<std::uint8_t, ByteString> definitions;
        bool answering = true;
        std::uint8_t radio_error = 0;
        std::uint8_t burst_error = 0;
        std::int64_t parameter_errors = 0;  ///< So many more requests for a parameter fail.
        Time awake_at = rtiod::long_ago;    ///< Never, while it sleeps.

        ByteString saved;
        ByteString results;
        std::shared_ptr<const bool> jammed;
        Time results_at = never;
        std::map<std::uint8_t, ByteString> bursts;  ///< By channel.
        std::deque<ByteString> alerts;
        Time alert_at = never;

        // A transfer in packets.
        std::vector<ByteString> packets;
        std::size_t packet = 0;

        /// With its channel's error bit set, it answers as ever and hears nothing.
        bool hears(std::uint8_t on_channel) const {
            return (status & rtiod::star::status_channel_fault(on_channel)) == 0;
        }
    };

    bool is_meant(const Reader& reader, const rtiod::star::Frame& frame) const;
    void serve(Time now, Reader& reader, const rtiod::star::Frame& frame);
    std::optional<ByteString> answer(Time now, Reader& reader, const rtiod::star::Frame& frame,
                                     std::uint8_t& error);
    static ByteString access_parameters(Reader& reader, const rtiod::star::Frame& frame,
                                        std::uint8_t& error);
    ByteString frame_of(const Reader& reader, std::uint16_t word, Bytes data) const;
    void begin_transfer(Time now, Reader& reader, const rtiod::star::Frame& frame,
                        const ByteString& records);
    void continue_transfer(Time now, Reader& reader, bool acknowledged);

    void transmit(Time now, Reader& reader, Bytes command);
    ByteString verify(const Reader& reader, std::uint8_t channel, std::uint8_t opcode,
                      Bytes arguments);
    ByteString address_seals(const Reader& reader, std::uint8_t opcode, Bytes arguments);
    void raise_alert(Time now, const StarSeal& seal);

    bool obey_for_reader(const Instruction& instruction);
    bool obey_for_seal(Time now, const Instruction& instruction);
    Reader& reader_named(std::string_view name);
    StarSeal& seal_named(const std::string& name, bool create = false);

    const rtiod::star::Config& config_;
    Line& line_;
    Report report_;
    rtiod::star::Dialect dialect_;
    rtiod::star::HeaderOrder header_order_;
    bool crc_has_address_ = true;
    Duration turnaround_ = 3ms;
    rtiod::star::Decoder decoder_;
    Time last_bytes_ = rtiod::long_ago;
    std::vector<Reader> readers_;
    std::map<rtiod::star::SealId, StarSeal> seals_;
    std::uint32_t seals_made_ = 0;
};

}  // namespace sim

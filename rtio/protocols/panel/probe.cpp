// It only listens. A frame that we acknowledged would be an alarm that nobody is told of.
#include "rtio/core/probe/prober.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::commission {
namespace {

constexpr std::size_t frames_wanted = 3;

class PanelProber final : public Prober {
public:
    explicit PanelProber(const ProbeOptions& options) : options_{options} {}

    std::span<const std::uint32_t> rates() const override { return panel::baud_rates; }

    std::vector<Guess> guesses(std::uint32_t baud) const override {
        return {
            {.rank = baud == 9600 ? 0 : 4, .baud = baud, .cost = options_.listen, .passive = true}};
    }

    bool attempt(Line& line, const Guess& /*guess*/) override {
        heard_ = line.ask({}, options_.listen);
        return !frames().empty();
    }

    // Its line joins two ends, and we are the other one.
    bool hears_controller(Bytes /*bytes*/) const override { return false; }

    Discovery survey(Line& line, const Guess& found) override {
        for (int round = 0; round < 4 && frames().size() < frames_wanted; ++round) {
            options_.progress(round / 4.0, "fire panel: waiting for more frames");
            const ByteString more = line.ask({}, options_.listen);
            heard_.insert(heard_.end(), more.begin(), more.end());
        }
        const std::vector<panel::Frame> all = frames();
        const panel::Frame& first = all.front();
        std::string keys = baud_key(line, found.baud);
        if (first.equipment >= 1) {
            keys +=
                fmt::format("equipment = \"{}\"\n", panel::equipment_names.at(first.equipment - 1));
        }
        // One frame may fit a CRC by chance. What is left out, the service finds for itself.
        const bool agreed =
            all.size() > 1 && std::ranges::all_of(all, [&](const panel::Frame& frame) {
                return frame.dialect.crc == first.dialect.crc &&
                       frame.dialect.crc_from_start == first.dialect.crc_from_start;
            });
        if (agreed) {
            keys += fmt::format("crc = \"{}\"\ncrc_from = \"{}\"\n",
                                panel::crcs[first.dialect.crc].name,
                                panel::crc_from_names[first.dialect.crc_from_start ? 1 : 0]);
        }
        // A long poll and an information frame differ by that bit alone, so neither proves it.
        const auto proof = std::ranges::find_if(
            all, [](const panel::Frame& frame) { return !is_full(frame.body); });
        if (proof != all.end()) {
            keys += fmt::format("s_frame_bit = {}\n", proof->dialect.s_frame_bit);
        }
        return {"a fire panel; its devices appear once the service asks for a report", keys};
    }

private:
    std::vector<panel::Frame> frames() const {
        std::vector<panel::Frame> all;
        for_each_frame(panel::Framing{panel::candidates()}, heard_, [&](const panel::Frame& frame) {
            if (!frame.to_panel) {
                all.push_back(frame);
            }
        });
        return all;
    }

    const ProbeOptions& options_;
    ByteString heard_;
};

}  // namespace

}  // namespace rtiod::commission

namespace rtiod::panel {
extern const ProbePart probe_part{commission::make_prober<commission::PanelProber>};
}

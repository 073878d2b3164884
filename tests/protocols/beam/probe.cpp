// Finds a controller by its heartbeats.
#include "rtio/core/probe/prober.hpp"
#include "tests/protocols/beam/codec.hpp"

namespace rtiod::beam {
namespace {

using namespace commission;

class Listener final : public Prober {
public:
    explicit Listener(const ProbeOptions& options) : listen_{options.listen} {}

    std::span<const std::uint32_t> rates() const override { return baud_rates; }

    std::vector<Guess> guesses(std::uint32_t baud) const override {
        return {{.rank = baud == 9600 ? 0 : 4, .baud = baud, .cost = listen_, .passive = true}};
    }

    bool attempt(Line& line, const Guess& /*guess*/) override {
        int heartbeats = 0;
        for_each_frame(Framing{}, line.ask({}, listen_), [&](const Frame& frame) {
            heartbeats += frame.kind == Kind::heartbeat ? 1 : 0;
        });
        // Noise may pass the checksum once.
        return heartbeats >= 2;
    }

    // Nobody polls on such a line.
    bool hears_controller(Bytes /*bytes*/) const override { return false; }

    Discovery survey(Line& line, const Guess& found) override {
        return {"a controller of light barriers", baud_key(line, found.baud)};
    }

private:
    Duration listen_;
};

}  // namespace

extern const ProbePart probe_part{make_prober<Listener>};

}  // namespace rtiod::beam

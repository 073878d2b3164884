// The probe on a virtual clock, with more than one protocol that it only listens for.
#include <gmock/gmock.h>

#include "rtio/commission/probe.hpp"

namespace rtiod::commission {
namespace {

/// A stray byte at once, and heartbeats only from `awake` on.
class SlowController final : public Wire {
public:
    explicit SlowController(Duration awake) : awake_{awake} {}

    bool has_rate() const override { return true; }
    bool set_baud(std::uint32_t /*baud*/) override { return true; }
    void send(Bytes /*bytes*/) override { ++requests; }
    ByteString receive(Time deadline) override {
        if (!std::exchange(spoke_, true)) {
            return {0x55};
        }
        const Time next = std::max(now_ + 250ms, awake_);
        now_ = std::min(next, deadline);
        return next <= deadline ? ByteString{0xB5, 0x00, 0x00, 0x00, 0xB5} : ByteString{};
    }
    Time now() const override { return now_; }

    int requests = 0;

private:
    Time awake_;
    Time now_;
    bool spoke_ = false;
};

TEST(BeamProbe, ListensAgainForEachProtocolOnALineThatHasSpoken) {
    SlowController wire{20s};
    const Discovery found = probe(wire, {.baud = 9600, .listen = 3s}).value_or(Discovery{});
    EXPECT_EQ(found.kind, "beam");
    EXPECT_EQ(wire.requests, 0);
}

}  // namespace
}  // namespace rtiod::commission

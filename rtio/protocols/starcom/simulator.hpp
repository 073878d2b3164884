// A Senstar 100 in the control room.
#pragma once

#include <map>

#include "rtio/core/sim/model.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "rtio/protocols/starcom/config.hpp"

namespace sim {

class SenstarHost final : public Model {
public:
    SenstarHost(const rtiod::starcom::Config& config, Line& line, Report report)
        : link_{config.name}, line_{line}, report_{std::move(report)} {}

    void on_bytes(Time now, Bytes bytes) override;
    void on_connect(Time now) override;
    Gauge gauge(std::string_view path) override;
    bool obey(Time now, const Instruction& instruction) override;
    static std::string_view help();

private:
    std::string link_;
    Line& line_;
    Report report_;
    rtiod::starcom::Decoder decoder_;
    std::uint16_t selected_ = 0;
    std::map<std::uint16_t, std::uint8_t> inputs_;
};

}  // namespace sim

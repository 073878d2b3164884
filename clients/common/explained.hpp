// A reading as `rtioctl get` and the console give it.
#pragma once

#include <rtio/client.hpp>

namespace clients {

struct Explained {
    rtio::Reading reading;
    std::string label;
    std::string why;  ///< Empty if it is good.
};

inline Explained explain(rtio::Client& site, const rtio::Reading& reading) {
    return {reading, site.label_of(reading.point),
            reading.quality == rtio::Quality::good ? "" : site.why(reading.point)};
}

/// As rtio::to_json, with the member "why".
inline std::string to_json(const Explained& explained) {
    std::string line = rtio::to_json(explained.reading, explained.label);
    if (!explained.why.empty()) {
        line.insert(line.size() - 1, ",\"why\":" + rtio::to_json(rtio::Value{explained.why}));
    }
    return line;
}

}  // namespace clients

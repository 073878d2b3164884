// Central European Time for as long as it lives, with no time-zone file.
#pragma once

#include <cstdlib>
#include <ctime>
#include <optional>
#include <string>

namespace test {

class InCentralEurope {
public:
    InCentralEurope() {
        if (const char* const own = std::getenv("TZ")) {
            own_ = own;
        }
        setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
        tzset();
    }
    InCentralEurope(const InCentralEurope&) = delete;
    ~InCentralEurope() {
        own_ ? setenv("TZ", own_->c_str(), 1) : unsetenv("TZ");
        tzset();
    }

private:
    std::optional<std::string> own_;
};

}  // namespace test

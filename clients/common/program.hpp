// What the client programs have in common.
#pragma once

#include <rtio/client.hpp>
#include <string>
#include <string_view>

#include "base/address.hpp"
#include "base/program.hpp"
#include "clients/common/stop.hpp"

namespace clients {

using rtio::base::Address;
using rtio::base::log;
using rtio::base::UsageError;

/// As run_program, with the exit status that each of the library's errors calls for.
int main_of(const char* name, int (*run)(int, char**), int argc, char** argv);

/// Logs a problem once, however often it recurs, and then its end.
class ProblemLog {
public:
    void report(const std::string& problem);
    void clear(std::string_view news);

private:
    std::string last_;
};

/// Says in the log when the service cannot be read and why, which a Watch keeps to itself.
class ServiceMonitor {
public:
    explicit ServiceMonitor(const std::string& run_dir) : run_dir_{run_dir}, site_{run_dir} {}

    /// It looks four times a second at most. Returns the run that is alive; empty if none is.
    const std::string& look();

private:
    std::string run_dir_;
    rtio::Client site_;
    std::string run_;
    ProblemLog problems_;
    std::chrono::steady_clock::time_point next_look_;
};

/// As Address::parse. Throws UsageError, which names `flag`.
Address parse_address(std::string_view flag, std::string_view text, const Address& defaults);

}  // namespace clients

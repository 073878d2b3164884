#include "clients/common/program.hpp"

#include <fmt/core.h>

#include <utility>

namespace clients {

int main_of(const char* name, int (*run)(int, char**), int argc, char** argv) {
    return rtio::base::run_program(name, [&] {
        try {
            return run(argc, argv);
        } catch (const rtio::Error& error) {
            log(error.what());
            return error.kind() == rtio::Error::Kind::no_service      ? 3
                   : error.kind() == rtio::Error::Kind::no_such_point ? 2
                                                                      : 1;
        }
    });
}

void ProblemLog::report(const std::string& problem) {
    if (std::exchange(last_, problem) != problem) {
        log(problem);
    }
}

void ProblemLog::clear(std::string_view news) {
    if (!std::exchange(last_, "").empty()) {
        log(news);
    }
}

const std::string& ServiceMonitor::look() {
    if (const auto now = std::chrono::steady_clock::now(); now >= next_look_) {
        next_look_ = now + std::chrono::milliseconds{250};
        run_.clear();
        try {
            const rtio::Status status = site_.status();
            run_ = status.alive ? status.run : "";
            status.alive
                ? problems_.clear("the service is running")
                : problems_.report("no service is running in " + run_dir_ + "; waiting for one");
        } catch (const rtio::Error& error) {
            problems_.report(error.what());
        }
    }
    return run_;
}

Address parse_address(std::string_view flag, std::string_view text, const Address& defaults) {
    const auto address = Address::parse(text, defaults);
    if (!address || !address->has_possible_host()) {
        throw UsageError{fmt::format(
            "{}: \"{}\" is no address; write HOST:PORT, with a port from 1 to 65535, as in {}",
            flag, rtio::printable(text), defaults.text())};
    }
    // Some of the libraries look the host up by themselves.
    return {rtio::base::unpadded(address->host), address->port};
}

}  // namespace clients

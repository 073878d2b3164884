#include "clients/common/program.hpp"

#include <fmt/core.h>

#include <charconv>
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

std::string Address::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

Address parse_address(std::string_view flag, std::string_view text, const Address& defaults) {
    const bool only_port = text.find_first_not_of("0123456789") == std::string_view::npos;
    const std::size_t colon = text.ends_with(']') ? std::string_view::npos : text.rfind(':');
    std::string_view host = only_port ? "" : text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    host = bracketed ? host.substr(1, host.size() - 2) : host;
    Address address{host.empty() ? defaults.host : std::string{host}, defaults.port};
    if (only_port || colon != std::string_view::npos) {
        const std::string_view digits = text.substr(colon + 1);
        address.port = 0;
        address.port =
            std::from_chars(digits.begin(), digits.end(), address.port).ptr == digits.end()
                ? address.port
                : 0;
    }
    if (address.port == 0 ||
        host.find_first_of(bracketed ? " ,/[]" : " ,/[]:") != std::string_view::npos) {
        throw UsageError{fmt::format(
            "{}: \"{}\" is no address; write HOST:PORT, with a port from 1 to 65535, as in {}",
            flag, rtio::printable(text), defaults.text())};
    }
    return address;
}

}  // namespace clients

#include <prometheus/exposer.h>

#include <thread>

#include "base/command_line.hpp"
#include "base/socket.hpp"
#include "clients/common/listen.hpp"
#include "clients/metrics/collector.hpp"

namespace {

/// The library gives no cause for a failure, so a socket of our own tries the address first.
prometheus::Exposer open_exposer(const clients::Address& address) {
    const std::string host =
        rtio::base::numeric_host(clients::listen_on(address).get(), getsockname);
    try {
        // Enough threads, and a short enough patience, that a few stalled callers hold up no
        // scrape.
        return prometheus::Exposer{
            std::vector<std::string>{"listening_ports", clients::Address{host, address.port}.text(),
                                     "num_threads", "8", "request_timeout_ms", "5000"}};
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{
            "cannot listen on " + address.text() + ": " +
            (host.find(':') != std::string::npos
                 ? "the HTTP library, civetweb, was built without IPv6, as Debian 12's is; give an "
                   "IPv4 address"
                 : error.what())};
    }
}

int run(int argc, char** argv) {
    const clients::Address usual{"127.0.0.1", 9464};
    std::string run_dir = rtio::default_run_dir();
    std::string listen = usual.text();
    CLI::App app{"Serves an rtio service's health to Prometheus, at /metrics.", "rtio-metrics"};
    app.set_version_flag("--version", "rtio-metrics " RTIO_VERSION);
    app.add_option("--dir", run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_option("--listen", listen, "Default " + listen)->type_name("HOST:PORT");
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    const clients::Address address = clients::parse_address("--listen", listen, usual);
    clients::catch_stop_signals();
    clients::ignore_write_signals();
    const auto collector = std::make_shared<metrics::Collector>(run_dir);
    prometheus::Exposer exposer = open_exposer(address);
    exposer.RegisterCollectable(collector);
    clients::log("listening on http://" + address.text() + "/metrics");
    while (!clients::stop_requested()) {
        std::this_thread::sleep_for(std::chrono::milliseconds{200});
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-metrics", run, argc, argv);
}

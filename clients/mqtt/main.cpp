#include <future>

#include "base/command_line.hpp"
#include "base/toml/text_file.hpp"
#include "clients/mqtt/broker.hpp"
#include "clients/mqtt/reporter.hpp"

namespace {

using namespace std::chrono_literals;

/// The first line, however an editor saved it.
std::string read_password(const std::string& path) {
    const std::string text = rtio::config::normalise_text(path, rtio::config::read_file(path));
    std::string password = text.substr(0, text.find('\n'));
    if (password.empty()) {
        throw clients::UsageError{path + ":1: the password is empty"};
    }
    return password;
}

[[noreturn]] void bridge(const std::string& run_dir, const mqtt::Broker& broker,
                         std::size_t limit) {
    // They outlive this function, as the thread may if it throws.
    static mqtt::Outbox outbox;
    static std::stop_source stop;
    mqtt::Reporter reporter{run_dir, outbox, limit};
    std::packaged_task<void()> delivery{
        [broker] { mqtt::deliver(stop.get_token(), broker, outbox); }};
    const std::future<void> delivered = delivery.get_future();
    // Never joined: looking up a name, or connecting to a host that has vanished, can take minutes.
    std::thread{std::move(delivery)}.detach();
    while (!clients::stop_requested()) {
        reporter.step();
    }
    reporter.sign_off();
    stop.request_stop();
    delivered.wait_for(outbox.is_connected() ? 5s : 0s);
    if (const std::size_t left = outbox.history() + reporter.dropped(); left > 0) {
        clients::log(std::to_string(left) + " messages were not delivered");
    }
    std::_Exit(0);
}

int run(int argc, char** argv) {
    std::string run_dir = rtio::default_run_dir();
    std::string address = "127.0.0.1";
    std::string password_file;
    std::size_t limit = 100'000;
    mqtt::Broker broker;
    CLI::App app{"Publishes an rtio service's points and events to an MQTT broker.", "rtio-mqtt"};
    app.set_version_flag("--version", "rtio-mqtt " RTIO_VERSION);
    app.add_option("--dir", run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_option("--broker", address, "Default 127.0.0.1:1883, or port 8883 with TLS")
        ->type_name("HOST:PORT");
    app.add_option("--site", broker.site, "The topics are rtio/NAME/...")
        ->required()
        ->type_name("NAME");
    CLI::Option* user = app.add_option("--user", broker.user, "To log in as")->type_name("NAME");
    app.add_option("--password-file", password_file, "Its first line is the password")
        ->type_name("FILE")
        ->needs(user);
    app.add_flag("--tls", broker.tls, "Use TLS, and trust the system's authorities");
    app.add_option("--ca-file", broker.ca_file, "Use TLS, and trust these instead")
        ->type_name("FILE");
    CLI::Option* certificate =
        app.add_option("--cert-file", broker.certificate, "Use TLS, with this certificate")
            ->type_name("FILE");
    certificate->needs(
        app.add_option("--key-file", broker.key, "Its key")->type_name("FILE")->needs(certificate));
    app.add_option("--keepalive", broker.keepalive_s,
                   "The will follows 1.5 times this after silence; default 10")
        ->check(CLI::Range(5, 3600))
        ->type_name("SECONDS");
    app.add_option("--queue", limit, "Messages kept while the broker is away; default 100000")
        ->check(CLI::Range(10, 10'000'000));
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    broker.tls = broker.tls || !broker.ca_file.empty() || !broker.certificate.empty();
    broker.address = clients::parse_address("--broker", address,
                                            {"127.0.0.1", std::uint16_t(broker.tls ? 8883 : 1883)});
    broker.password = password_file.empty() ? "" : read_password(password_file);
    mqtt::check(broker);
    clients::catch_stop_signals();
    clients::ignore_write_signals();
    bridge(run_dir, broker, limit);
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-mqtt", run, argc, argv);
}

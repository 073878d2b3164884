#include <future>

#include "base/command_line.hpp"
#include "base/toml/text_file.hpp"
#include "clients/common/files.hpp"
#include "clients/mqtt/delivery.hpp"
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

[[noreturn]] void bridge(const mqtt::Reporter::Options& options, const mqtt::Broker& broker,
                         const std::string& state_dir) {
    // They outlive this function, as the thread may if it throws.
    static mqtt::Outbox outbox;
    static std::stop_source stop;
    mqtt::State state{state_dir, options.run_dir, broker};
    mqtt::Reporter reporter{options, outbox, state.load_progress(), state.load_topics()};
    const auto save = [&] { state.save(outbox.delivered(), outbox.retained.take_if_changed()); };
    save();
    state.finish();
    std::packaged_task<void()> delivery{
        [broker] { mqtt::deliver(stop.get_token(), broker, outbox); }};
    const std::future<void> delivered = delivery.get_future();
    // Never joined: looking up a name, or connecting to a host that has vanished, can take minutes.
    std::thread{std::move(delivery)}.detach();
    while (!clients::stop_requested()) {
        reporter.step();
        state.is_due() ? save() : void();
    }
    reporter.sign_off();
    stop.request_stop();
    delivered.wait_for(outbox.is_connected() ? 5s : 0s);
    state.finish();
    save();
    state.finish();
    if (const std::size_t left = outbox.history() + reporter.dropped(); left > 0) {
        clients::log(std::to_string(left) +
                     " messages were not delivered; the next start takes them from the ring");
    }
    std::_Exit(0);
}

int run(int argc, char** argv) {
    mqtt::Reporter::Options options;
    std::string state_dir = clients::default_state_dir("rtio-mqtt");
    std::string address = "127.0.0.1";
    std::string password_file;
    mqtt::Broker broker;
    CLI::App app{"Publishes an rtio service's points and events to an MQTT broker.", "rtio-mqtt"};
    app.set_version_flag("--version", "rtio-mqtt " RTIO_VERSION);
    app.add_option("--dir", options.run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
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
    app.add_option("--queue", options.limit,
                   "Messages kept while the broker is away; default 100000")
        ->check(CLI::Range(10, 10'000'000));
    app.add_flag("--flat-topics", options.flat,
                 "Join a point's path with dots, for a broker that limits a topic's depth");
    app.add_option("--mqtt-version", broker.version, "Default auto: 5 if the broker has it")
        ->check(CLI::IsMember({"auto", "5", "3.1.1"}));
    app.add_option("--state-dir", state_dir,
                   "Where it notes how far it has come; default " + state_dir)
        ->type_name("DIR");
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
    bridge(options, broker, state_dir);
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-mqtt", run, argc, argv);
}

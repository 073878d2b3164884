#include "clients/mqtt/connection.hpp"

#include <fmt/core.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>

#include <array>
#include <condition_variable>
#include <csignal>
#include <cstring>
#include <thread>

#include "clients/mqtt/outbox.hpp"

namespace mqtt {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

/// Time for three SYNs. Left alone, Linux tries for two minutes, with pauses of up to 64 s.
constexpr auto connect_patience = 4s;
constexpr auto greeting_patience = 10s;

/// libmosquitto has no time limit for connect(), and its asynchronous call tries only the first of
/// a host's addresses. A signal makes the ordinary one go on to the next.
std::jthread interrupt_this_thread_every(std::chrono::seconds period) {
    struct sigaction action {};
    action.sa_handler = [](int) {};
    sigaction(SIGRTMIN, &action, nullptr);
    return std::jthread{[period, caller = pthread_self()](const std::stop_token& stop) {
        std::mutex mutex;
        std::unique_lock lock{mutex};
        std::condition_variable_any never;
        while (!never.wait_for(lock, stop, period, [&] { return stop.stop_requested(); })) {
            pthread_kill(caller, SIGRTMIN);
        }
    }};
}

const char* or_null(const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
}

Connection& self_of(void* self) {
    auto& connection = *static_cast<Connection*>(self);
    connection.last_heard = Clock::now();
    return connection;
}

}  // namespace

std::string name_of_reason(int reason) {
    return mosquitto_reason_string(reason);
}

Connection::Connection(const Broker& broker, Terms terms)
    : prefix_{"rtio/" + broker.site + "/"}, terms_{terms}, client_{nullptr, mosquitto_destroy} {
    [[maybe_unused]] static const int initialised = mosquitto_lib_init();
    client_.reset(mosquitto_new(("rtio-" + broker.site).c_str(), true, this));
    require(client_ != nullptr ? MOSQ_ERR_SUCCESS : MOSQ_ERR_ERRNO);
    set_callbacks();
    open(broker);
    for (const auto limit = Clock::now() + greeting_patience; !greeting_;) {
        const int result = mosquitto_loop(client_.get(), 100, 1);
        if (!greeting_ && (result == MOSQ_ERR_CONN_LOST || result == MOSQ_ERR_PROTOCOL ||
                           (result == MOSQ_ERR_ERRNO && errno == ECONNRESET))) {
            throw Failure{"it hangs up without a reason" + detail_, Failure::hung_up};
        }
        require(greeting_ ? MOSQ_ERR_SUCCESS : result);
        if (Clock::now() > limit) {
            throw Failure{"it does not answer"};
        }
    }
    // In the words of MQTT 3.1.1, where it has any.
    const int code =
        *greeting_ == MQTT_RC_NOT_AUTHORIZED ? CONNACK_REFUSED_NOT_AUTHORIZED : *greeting_;
    if (code != 0) {
        throw code < MQTT_RC_UNSPECIFIED
            ? Failure{mosquitto_connack_string(code)}
            : Failure{"it refuses the connection: " + name_of_reason(code), code};
    }
}

void Connection::set_callbacks() {
    mosquitto* const client = client_.get();
    mosquitto_connect_v5_callback_set(
        client, [](mosquitto*, void* self, int reason, int, const mosquitto_property* properties) {
            Connection& connection = self_of(self);
            connection.greeting_ = reason;
            std::uint8_t retains = 1;
            std::uint8_t most_qos = 1;
            mosquitto_property_read_byte(properties, MQTT_PROP_RETAIN_AVAILABLE, &retains, false);
            mosquitto_property_read_byte(properties, MQTT_PROP_MAXIMUM_QOS, &most_qos, false);
            mosquitto_property_read_int32(properties, MQTT_PROP_MAXIMUM_PACKET_SIZE,
                                          &connection.largest_packet_, false);
            connection.terms_.retains = connection.terms_.retains && retains != 0;
            connection.terms_.qos = std::min<int>(connection.terms_.qos, most_qos);
        });
    mosquitto_disconnect_callback_set(client, [](mosquitto*, void* self, int reason) {
        // The library's own codes come this way too.
        if (reason >= MQTT_RC_UNSPECIFIED) {
            self_of(self).farewell_ = reason;
        }
    });
    mosquitto_publish_v5_callback_set(
        client, [](mosquitto*, void* self, int id, int reason, const mosquitto_property*) {
            self_of(self).answers[id] = reason;
        });
    mosquitto_message_callback_set(
        client, [](mosquitto*, void* self, const mosquitto_message* message) {
            const Connection& connection = self_of(self);
            const std::string_view topic = message->topic;
            const std::string_view payload{static_cast<const char*>(message->payload),
                                           static_cast<std::size_t>(message->payloadlen)};
            if (message->retain && connection.on_found_ && topic.starts_with(connection.prefix_) &&
                payload.starts_with(R"({"point":)")) {
                connection.on_found_(std::string{topic.substr(connection.prefix_.size())});
            }
        });
    // The retained messages are queued by then.
    mosquitto_subscribe_callback_set(client, [](mosquitto* own, void* self, int, int, const int*) {
        mosquitto_unsubscribe(own, nullptr, (self_of(self).prefix_ + "#").c_str());
    });
    // The only place where it says why TLS has failed.
    mosquitto_log_callback_set(client, [](mosquitto*, void* self, int level, const char* text) {
        std::string& detail = static_cast<Connection*>(self)->detail_;
        detail += level == MOSQ_LOG_ERR && detail.size() < 300 ? fmt::format(" ({})", text) : "";
    });
}

void Connection::open(const Broker& broker) {
    mosquitto* const client = client_.get();
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                         terms_.is_version_5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    require(mosquitto_will_set(client, (prefix_ + online_topic).c_str(), 5, "false", terms_.qos,
                               terms_.retains));
    if (!broker.user.empty()) {
        require(mosquitto_username_pw_set(client, broker.user.c_str(), or_null(broker.password)));
    }
    if (broker.tls) {
        require(mosquitto_tls_set(client, or_null(broker.ca_file),
                                  broker.ca_file.empty() ? "/etc/ssl/certs" : nullptr,
                                  or_null(broker.certificate), or_null(broker.key),
                                  // Nobody is there to type a key's passphrase.
                                  [](char*, int, int, void*) { return 0; }));
    }
    const std::jthread interrupter = interrupt_this_thread_every(connect_patience);
    require(mosquitto_connect(client, broker.address.host.c_str(), broker.address.port,
                              broker.keepalive_s));
}

int Connection::publish(const std::string& topic, std::string_view payload, bool retained) {
    // The library's own check leaves out a few bytes, and it then aborts on the packet.
    constexpr std::size_t most_overhead = 10;
    if (prefix_.size() + topic.size() + payload.size() + most_overhead > largest_packet_) {
        answers[--unsent_] = MQTT_RC_PACKET_TOO_LARGE;
        return unsent_;
    }
    int id = 0;
    require(mosquitto_publish(client_.get(), &id, (prefix_ + topic).c_str(),
                              static_cast<int>(payload.size()), payload.data(), terms_.qos,
                              retained && terms_.retains));
    return id;
}

void Connection::look_for_points(std::function<void(std::string)> on_found) {
    on_found_ = std::move(on_found);
    require(mosquitto_subscribe(client_.get(), nullptr, (prefix_ + "#").c_str(), 0));
}

void Connection::work(int other) {
    const short events = POLLIN | (mosquitto_want_write(client_.get()) ? POLLOUT : 0);
    std::array<pollfd, 2> watched{
        {{mosquitto_socket(client_.get()), events, 0}, {other, POLLIN, 0}}};
    poll(watched.data(), watched.size(), 200);
    require(mosquitto_loop(client_.get(), 0, 1));
    // A DISCONNECT alone is no error to the library.
    require(mosquitto_socket(client_.get()) >= 0 ? MOSQ_ERR_SUCCESS : MOSQ_ERR_CONN_LOST);
}

void Connection::close() {
    mosquitto_disconnect(client_.get());
}

void Connection::require(int result) const {
    if (result == MOSQ_ERR_SUCCESS) {
        return;
    }
    if (farewell_ != 0) {
        throw Failure{"it has hung up: " + name_of_reason(farewell_), farewell_};
    }
    throw Failure{(result != MOSQ_ERR_ERRNO ? mosquitto_strerror(result)
                   : errno == EINTR         ? "it does not answer"
                                            : std::strerror(errno)) +
                  detail_};
}

}  // namespace mqtt

#include "clients/mqtt/broker.hpp"
#include "base/toml/text_file.hpp"

#include <fmt/core.h>
#include <mosquitto.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <rtio/value.hpp>
#include <thread>

namespace mqtt {
namespace {

using namespace std::chrono_literals;

constexpr int at_least_once = 1;
/// As many as libmosquitto has under way by default.
constexpr std::size_t window = 20;

/// One attempt. libmosquitto is given only what it can send at once, and a message leaves the
/// outbox when the broker has acknowledged it, so nothing depends on what the library keeps.
class Connection {
public:
    Connection(const Broker& broker, Outbox& outbox)
        : outbox_{outbox},
          prefix_{"rtio/" + broker.site + "/"},
          client_{mosquitto_new(("rtio-" + broker.site).c_str(), true, this), mosquitto_destroy} {
        mosquitto* client = client_.get();
        require(client != nullptr ? MOSQ_ERR_SUCCESS : MOSQ_ERR_ERRNO);
        mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
        mosquitto_connect_callback_set(client, [](mosquitto*, void* self, int result) {
            static_cast<Connection*>(self)->answer_ = result;
        });
        mosquitto_publish_callback_set(client, [](mosquitto*, void* self, int id) {
            static_cast<Connection*>(self)->on_acknowledged(id);
        });
        // The only place where it says why TLS has failed.
        mosquitto_log_callback_set(client, [](mosquitto*, void* self, int level, const char* text) {
            std::string& detail = static_cast<Connection*>(self)->detail_;
            detail +=
                level == MOSQ_LOG_ERR && detail.size() < 300 ? fmt::format(" ({})", text) : "";
        });
        require(mosquitto_will_set(client, (prefix_ + "online").c_str(), 5, "false", at_least_once,
                                   true));
        if (!broker.user.empty()) {
            require(
                mosquitto_username_pw_set(client, broker.user.c_str(), or_null(broker.password)));
        }
        if (broker.tls) {
            require(mosquitto_tls_set(client, or_null(broker.ca_file),
                                      broker.ca_file.empty() ? "/etc/ssl/certs" : nullptr,
                                      or_null(broker.certificate), or_null(broker.key),
                                      // Nobody is there to type a key's passphrase.
                                      [](char*, int, int, void*) { return 0; }));
        }
        require(mosquitto_connect(client, broker.address.host.c_str(), broker.address.port,
                                  broker.keepalive_s));
        for (const auto limit = std::chrono::steady_clock::now() + 10s; !answer_;) {
            const int result = mosquitto_loop(client, 100, 1);
            require(answer_ ? MOSQ_ERR_SUCCESS : result);
            if (std::chrono::steady_clock::now() > limit) {
                throw std::runtime_error{"it does not answer"};
            }
        }
        if (*answer_ != 0) {
            throw std::runtime_error{mosquitto_connack_string(*answer_)};
        }
    }

    /// A broker that has restarted may hold `online` as true, and has published no will.
    void disown_retained() {
        require(mosquitto_publish(client_.get(), nullptr, (prefix_ + "online").c_str(), 5, "false",
                                  at_least_once, true));
    }

    /// Returns after a stop, when all is delivered. Throws if the connection is lost.
    void run(const std::stop_token& stop) {
        while (!stop.stop_requested() || outbox_.peek(0)) {
            eventfd_t ignored = 0;
            eventfd_read(outbox_.news(), &ignored);
            while (const auto message = under_way_.size() < window ? outbox_.peek(under_way_.size())
                                                                   : std::nullopt) {
                int id = 0;
                require(mosquitto_publish(client_.get(), &id, (prefix_ + message->topic).c_str(),
                                          static_cast<int>(message->payload.size()),
                                          message->payload.data(), at_least_once,
                                          message->retained));
                under_way_.push_back(id);
            }
            const short events = POLLIN | (mosquitto_want_write(client_.get()) ? POLLOUT : 0);
            std::array<pollfd, 2> watched{
                {{mosquitto_socket(client_.get()), events, 0}, {outbox_.news(), POLLIN, 0}}};
            poll(watched.data(), watched.size(), 200);
            require(mosquitto_loop(client_.get(), 0, 1));
        }
        mosquitto_disconnect(client_.get());
    }

private:
    static const char* or_null(const std::string& text) {
        return text.empty() ? nullptr : text.c_str();
    }

    void require(int result) const {
        if (result != MOSQ_ERR_SUCCESS) {
            throw std::runtime_error{
                (result == MOSQ_ERR_ERRNO ? std::strerror(errno) : mosquitto_strerror(result)) +
                detail_};
        }
    }

    void on_acknowledged(int id) {
        // No message has the ID 0.
        std::ranges::replace(under_way_, id, 0);
        for (; !under_way_.empty() && under_way_.front() == 0; under_way_.pop_front()) {
            outbox_.pop();
        }
    }

    Outbox& outbox_;
    std::string prefix_;
    std::optional<int> answer_;
    std::string detail_;
    std::deque<int> under_way_;  ///< The IDs of the outbox's first messages.
    std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_;
};

}  // namespace

void check(const Broker& broker) {
    const std::string& site = broker.site;
    if (site.empty() || site.size() > 64 || site.find_first_of("/+#$ ") != std::string::npos ||
        mosquitto_validate_utf8(site.data(), static_cast<int>(site.size())) != MOSQ_ERR_SUCCESS) {
        throw clients::UsageError{
            fmt::format("--site: \"{}\" would not be one plain level of a topic; use 1 to 64 bytes "
                        "without /, +, #, $ or spaces",
                        rtio::printable(site))};
    }
    for (const std::string& file : {broker.ca_file, broker.certificate, broker.key}) {
        if (!file.empty() &&
            rtio::config::read_file(file).find("-----BEGIN ") == std::string::npos) {
            throw clients::UsageError{file + ": it is not in PEM format"};
        }
    }
}

void deliver(const std::stop_token& stop, const Broker& broker, Outbox& outbox) {
    mosquitto_lib_init();
    clients::ProblemLog trouble;
    for (bool first = true; !stop.stop_requested();) {
        try {
            Connection connection{broker, outbox};
            trouble = {};
            clients::log("connected to " + broker.address.text());
            if (!std::exchange(first, false) || outbox.history() > 0) {
                connection.disown_retained();
            }
            outbox.on_connected();
            connection.run(stop);
        } catch (const std::runtime_error& error) {
            outbox.on_disconnected();
            trouble.report(fmt::format("{}: {}; keeping the events, and trying again",
                                       broker.address.text(), error.what()));
            std::this_thread::sleep_for(1s);
        }
    }
}

}  // namespace mqtt

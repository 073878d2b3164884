// One connection to the broker, on libmosquitto. The library is given only what it can send at
// once, so nothing depends on what it keeps.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "clients/mqtt/broker.hpp"

struct mosquitto;

namespace mqtt {

/// What we ask of the broker. Less is asked of one that says that it cannot do it.
struct Terms {
    bool is_version_5 = true;
    bool retains = true;
    int qos = 1;
};

/// The connection has failed, or was never made.
struct Failure : std::runtime_error {
    explicit Failure(const std::string& what, int code = 0) : runtime_error{what}, reason{code} {}

    /// It has hung up before it answered, as some brokers do on a version that they do not know.
    static constexpr int hung_up = -1;

    int reason;  ///< MQTT 5's reason code; 0 if there is none.
};

std::string name_of_reason(int reason);

class Connection {
public:
    /// Returns once the broker has accepted it. All calls throw Failure.
    Connection(const Broker& broker, Terms terms);

    /// With what the broker has said that it cannot do.
    const Terms& terms() const { return terms_; }

    /// Returns the message's ID, which is in `answers` at once if it is too large to be sent.
    int publish(const std::string& topic, std::string_view payload, bool retained);
    /// Has the broker send what it retains of this site's points, once.
    void look_for_points(std::function<void(std::string)> on_found);
    /// Sends and receives, and waits a moment for the broker or for `other` to be readable.
    void work(int other);
    void close();

    /// The reason code for each ID that has been answered. Below 128 means accepted.
    std::map<int, int> answers;
    std::chrono::steady_clock::time_point last_heard = std::chrono::steady_clock::now();

private:
    void set_callbacks();
    void open(const Broker& broker);
    void require(int result) const;

    std::string prefix_;
    Terms terms_;
    std::optional<int> greeting_;
    int farewell_ = 0;
    std::uint32_t largest_packet_ = UINT32_MAX;
    int unsent_ = 0;
    std::string detail_;
    std::function<void(std::string)> on_found_;
    std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_;
};

}  // namespace mqtt

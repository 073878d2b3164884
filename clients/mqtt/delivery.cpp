#include "clients/mqtt/delivery.hpp"

#include <fmt/core.h>
#include <mqtt_protocol.h>

#include <algorithm>
#include <thread>

#include "clients/mqtt/connection.hpp"
#include "clients/mqtt/refusals.hpp"

namespace mqtt {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = Message::Kind;

/// As many as libmosquitto has under way by default.
constexpr std::size_t window = 20;
/// Beyond that, TCP's own pauses would delay the end of an outage more than a new connection.
constexpr auto answer_patience = 15s;
/// A connection that lasts so long has not been lost for a reason of its own.
constexpr auto long_life = 10s;

bool is_refusal(int reason) {
    return reason >= MQTT_RC_UNSPECIFIED;
}

/// Whether a broker that hangs up so may be objecting to a message.
bool may_blame_message(int reason) {
    constexpr std::array<int, 9> reasons{0,
                                         MQTT_RC_UNSPECIFIED,
                                         MQTT_RC_MALFORMED_PACKET,
                                         MQTT_RC_PROTOCOL_ERROR,
                                         MQTT_RC_IMPLEMENTATION_SPECIFIC,
                                         MQTT_RC_NOT_AUTHORIZED,
                                         MQTT_RC_TOPIC_NAME_INVALID,
                                         MQTT_RC_PACKET_TOO_LARGE,
                                         MQTT_RC_PAYLOAD_FORMAT_INVALID};
    return std::ranges::count(reasons, reason) > 0;
}

class Delivery {
public:
    Delivery(const Broker& broker, Outbox& outbox) : broker_{broker}, outbox_{outbox} {}

    void run(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            try {
                Connection connection{broker_, terms_};
                terms_ = first_terms();
                std::this_thread::sleep_for(use(connection, stop));
            } catch (const Failure& failure) {
                short_lives_ = 0;
                was_short_lived_ = false;
                if (!lower_terms(failure.reason)) {
                    report(failure.what());
                    std::this_thread::sleep_for(1s);
                }
            }
        }
    }

private:
    struct Flight {
        Message message;
        std::optional<int> id;  ///< Once it has been sent.
        bool is_foreseen = false;
    };

    Terms first_terms() const { return {.is_version_5 = broker_.version != "3.1.1"}; }

    /// Returns whether there is anything new to try at once.
    bool lower_terms(int reason) {
        const bool may_be_older = terms_.is_version_5 && broker_.version == "auto";
        if (reason == MQTT_RC_RETAIN_NOT_SUPPORTED && terms_.retains) {
            terms_.retains = false;
        } else if (reason == MQTT_RC_QOS_NOT_SUPPORTED && terms_.qos > 0) {
            terms_.qos = 0;
        } else if (may_be_older &&
                   (reason == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION || reason == Failure::hung_up)) {
            terms_.is_version_5 = false;
        } else {
            terms_ = first_terms();
            return false;
        }
        return true;
    }

    /// Until it fails or is done. Returns how long to wait before the next.
    Clock::duration use(Connection& connection, const std::stop_token& stop) {
        began_ = Clock::now();
        is_proven_ = has_announced_ = false;
        try {
            greet(connection);
            serve(connection, stop);
            connection.close();
            return 0s;
        } catch (const Failure& failure) {
            outbox_.on_disconnected();
            const bool has_clue = take_back(connection, failure.reason);
            was_short_lived_ = Clock::now() - began_ < long_life;
            short_lives_ = was_short_lived_ && is_proven_ && !has_clue ? short_lives_ + 1 : 0;
            if (failure.reason == MQTT_RC_SESSION_TAKEN_OVER || short_lives_ >= 3) {
                report(
                    fmt::format("it keeps hanging up, as it does when another site is named {} "
                                "too; give each its own --site",
                                broker_.site));
            } else if (!has_clue) {
                report(failure.what());
            }
            return has_clue ? 100ms : 1000ms;
        }
    }

    /// A broker that has restarted may hold `online` as true, and has published no will. Its answer
    /// also shows that it takes messages at all.
    void greet(Connection& connection) {
        const int id = connection.publish(online_topic, "false", true);
        while (!connection.answers.contains(id)) {
            wait_for(connection, -1);
        }
        greeting_ = connection.answers.extract(id).mapped();
        is_proven_ = !is_refusal(greeting_);
        if (!is_proven_) {
            return;
        }
        if (!connection.terms().retains) {
            say_once(
                "the broker forbids retained messages, so a subscriber learns a point only "
                "when it changes, and must not take silence on `online` for good news");
        }
        if (connection.terms().qos == 0) {
            say_once(
                "the broker allows QoS 0 alone, so what is under way when a connection "
                "breaks is lost; subscribers see it by `n`");
        }
        outbox_.on_connected();
    }

    void serve(Connection& connection, const std::stop_token& stop) {
        for (;;) {
            eventfd_t ignored = 0;
            eventfd_read(outbox_.news(), &ignored);
            do {
                send_more(connection);
            } while (settle(connection));
            if (flights_.empty() && !is_proven_) {
                throw refusal_of_all();
            }
            if (flights_.empty() && stop.stop_requested() && outbox_.history() == 0 &&
                !outbox_.is_restating()) {
                return;
            }
            if (flights_.empty()) {
                connection.last_heard = Clock::now();
                tidy(connection);
            }
            announce();
            wait_for(connection, outbox_.news());
        }
    }

    static void wait_for(Connection& connection, int other) {
        connection.work(other);
        if (Clock::now() - connection.last_heard > answer_patience) {
            throw Failure{"it does not answer"};
        }
    }

    /// One that is about to be lost again is no news.
    void announce() {
        if (is_proven_ && (!was_short_lived_ || Clock::now() - began_ >= long_life) &&
            !std::exchange(has_announced_, true)) {
            trouble_ = {};
            clients::log("connected to " + broker_.address.text());
        }
    }

    void tidy(Connection& connection) {
        // Once, since a broker may hang up on a subscription that it does not allow.
        if (has_stated_present_ && !std::exchange(has_looked_, true)) {
            connection.look_for_points(
                [this](std::string topic) { outbox_.report_found_topic(std::move(topic)); });
        }
        const Clock::duration patience = refusals_.leaves_old_values() ? 1min : 60min;
        if (first_refusal_ && Clock::now() - *first_refusal_ > patience) {
            first_refusal_.reset();
            refusals_.forget_hang_ups();
            outbox_.wish_for_present();
        }
    }

    void send_more(Connection& connection) {
        for (;;) {
            if (flights_.empty() || flights_.back().id || flights_.back().is_foreseen) {
                auto message = flights_.size() < window ? outbox_.take() : std::nullopt;
                if (!message) {
                    return;
                }
                flights_.push_back({std::move(*message)});
            }
            Flight& flight = flights_.back();
            const Message& message = flight.message;
            flight.is_foreseen = refusals_.foresees(message);
            if (flight.is_foreseen) {
                continue;
            }
            if (flights_.size() > 1 &&
                (refusals_.suspects(message) || refusals_.suspects(flights_.front().message))) {
                return;
            }
            // So that it counts as under way if the call itself fails.
            flight.id = 0;
            flight.id =
                connection.publish(message.topic, message.payload, message.kind != Kind::event);
        }
    }

    /// Takes the oldest messages out of the outbox, as far as they have their answers.
    bool settle(Connection& connection) {
        bool has_settled = false;
        for (; !flights_.empty(); flights_.pop_front(), has_settled = true) {
            Flight& flight = flights_.front();
            const auto answer = connection.answers.find(flight.id.value_or(0));
            if (flight.is_foreseen) {
                pass_over(flight.message, "");
            } else if (answer == connection.answers.end()) {
                break;
            } else if (const int reason = answer->second; is_refusal(reason)) {
                require_proof(flight.message, reason);
                pass_over(flight.message, "refuses it: " + name_of_reason(reason));
            } else {
                accept(flight.message);
            }
            connection.answers.erase(flight.id.value_or(0));
        }
        return has_settled;
    }

    /// An event is given up only if the broker takes other messages. Otherwise it is kept for when
    /// the broker has been mended, so the first refusal is checked on a new connection.
    void require_proof(const Message& message, int reason) {
        if (message.kind != Kind::event || reason == MQTT_RC_PACKET_TOO_LARGE) {
            return;
        }
        if (!is_proven_) {
            throw refusal_of_all();
        }
        if (reason == MQTT_RC_QUOTA_EXCEEDED || !event_refused_at_ ||
            *event_refused_at_ >= began_) {
            event_refused_at_ = Clock::now();
            throw Failure{"it refuses an event: " + name_of_reason(reason), MQTT_RC_QUOTA_EXCEEDED};
        }
    }

    Failure refusal_of_all() const {
        return Failure{
            fmt::format("it refuses what is published: {}; let this user write to "
                        "rtio/{}/#",
                        name_of_reason(greeting_), broker_.site)};
    }

    void accept(const Message& message) {
        refusals_.on_accepted(message);
        outbox_.is_outdated = refusals_.leaves_old_values();
        has_stated_present_ = has_stated_present_ || message.topic == run_topic;
        event_refused_at_ = message.kind == Kind::event ? std::nullopt : event_refused_at_;
        outbox_.finish(message);
    }

    /// An event leaves a notice in its place.
    void pass_over(const Message& message, const std::string& how) {
        const bool is_deep = std::ranges::count(message.topic, '/') > 5;
        if (!how.empty() && is_proven_ && said_.insert(how).second) {
            clients::log(fmt::format(
                "rtio/{}/{}: the broker {}. It is passed over, as are others like it; the topic "
                "`counts` has their number{}",
                broker_.site, message.topic, how,
                is_deep ? ". If its topics may have 7 slashes at most, give --flat-topics" : ""));
        }
        refusals_.on_refused(message);
        outbox_.is_outdated = refusals_.leaves_old_values();
        first_refusal_ = first_refusal_.value_or(Clock::now());
        Message notice = Message::event(R"({"lost":1})", message.number);
        const bool is_notice = message.payload == notice.payload;
        outbox_.refused += message.kind != Kind::summary && !is_notice ? 1 : 0;
        message.kind == Kind::event && !is_notice ? outbox_.give_back(std::move(notice))
                                                  : outbox_.finish(message);
    }

    /// After a failure. Returns whether one message alone was under way, and may be its cause.
    bool take_back(Connection& connection, int reason) {
        std::erase_if(connection.answers, [](const auto& one) { return is_refusal(one.second); });
        settle(connection);
        const bool is_telling = is_proven_ && may_blame_message(reason);
        const bool was_alone = std::ranges::count_if(flights_, [](const Flight& flight) {
                                   return flight.id.has_value();
                               }) == 1;
        const bool has_clue =
            is_telling && was_alone && refusals_.suspects(flights_.front().message);
        for (; !flights_.empty(); flights_.pop_back()) {
            Flight& flight = flights_.back();
            if (flight.id && is_telling && refusals_.on_hang_up(flight.message, was_alone)) {
                pass_over(flight.message, "hangs up on it");
            } else {
                outbox_.give_back(std::move(flight.message));
            }
        }
        return has_clue;
    }

    void report(std::string_view problem) {
        trouble_.report(fmt::format("{}: {}; keeping the events, and trying again",
                                    broker_.address.text(), problem));
    }

    void say_once(const std::string& text) {
        said_.insert(text).second ? clients::log(text) : void();
    }

    const Broker& broker_;
    Outbox& outbox_;
    Terms terms_ = first_terms();
    Refusals refusals_{outbox_.retained};
    std::optional<Clock::time_point> first_refusal_;
    std::optional<Clock::time_point> event_refused_at_;
    bool has_stated_present_ = false;
    bool has_looked_ = false;
    clients::ProblemLog trouble_;
    std::set<std::string> said_;
    bool was_short_lived_ = false;
    unsigned short_lives_ = 0;

    // Of the present connection.
    Clock::time_point began_;
    int greeting_ = 0;
    bool is_proven_ = false;  ///< The broker has taken a message.
    bool has_announced_ = false;
    std::deque<Flight> flights_;
};

}  // namespace

void deliver(const std::stop_token& stop, const Broker& broker, Outbox& outbox) {
    Delivery{broker, outbox}.run(stop);
}

}  // namespace mqtt

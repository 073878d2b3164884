// A radio session: Execute RF, a wait in which the line serves others, then Get Results.
#include "rtio/protocols/star/machine.hpp"
#include "rtio/protocols/star/results.hpp"

namespace rtiod::star {
namespace {

using Purpose = Session::Purpose;

constexpr Duration ask_again_after = 200ms;
/// The session's length is only an estimate, so a reader gets twice that and this much more.
constexpr Duration grace = 10s;
/// The air stays a reader's for this long after its results are due, unless they come sooner.
constexpr Duration air_margin = 1s;
constexpr unsigned max_silences = 3;

void await_results(Time now, const Reader& reader, Session& session) {
    const Duration expected = reader.duration_of(session.sent);
    session.ask_at = now + expected;
    reader.hold_air_until(session.ask_at + air_margin);
    session.give_up = now + 2 * expected + grace;
}

}  // namespace

void Controller::execute(Time now, Reader& reader, const Session& session) {
    reader.session = session;
    reader.session->started = now;
    reader.session->tainted = reader.is_deaf() && session.job == nullptr;
    reader.last_purpose = session.purpose;
    Request request{reader.address, execute_rf,
                    session.sent.encode(CivilTime::of(host_.wall_time()))};
    request.send_by =
        session.job != nullptr && !session.job->started ? session.job->deadline : never;
    ask(now, &reader, request);
}

void Controller::start_saved(Time now) {
    for (Reader& reader : readers_) {
        if (reader.saved && reader.id) {
            // If it missed the broadcast its results are old ones, so they may clear no tamper.
            reader.session = {Purpose::saved, *reader.saved, 0, nullptr, long_ago};
            reader.last_purpose = Purpose::saved;
            await_results(now, reader, *reader.session);
        }
    }
}

void Controller::on_executed(Time now, Reader& reader, const Response& response) {
    Session& session = *reader.session;
    if (response.kind == Response::Kind::reply) {
        await_results(now, reader, session);
        return;
    }
    // Without its reply we cannot know whether it is on the air. It is not repeated, and its
    // results are not fetched, since they could be those of the session before.
    const bool perhaps =
        response.kind == Response::Kind::silence || response.kind == Response::Kind::garbled;
    const Time busy_until = perhaps ? now + reader.duration_of(session.sent) : now;
    fail(now, reader, response);
    reader.radio_free = std::max(reader.radio_free, busy_until);
    reader.hold_air_until(busy_until);
}

void Controller::on_results(Time now, Reader& reader, const Response& response) {
    Session& session = *reader.session;
    if (response.kind == Response::Kind::reply) {
        reader.hold_air_until(now);
        begin_digest(now, reader, response.data, Digest::Step::check);
        return;
    }
    // The packets before a break were sound, and a tamper in them need not wait for the next try.
    begin_digest(now, reader, response.data, Digest::Step::salvage);
    const bool not_ready = response.error == error_not_ready && now < session.give_up;
    if (not_ready || (!response.answered() && ++session.silences < max_silences)) {
        session.ask_at = now + ask_again_after;
        reader.hold_air_until(session.ask_at + air_margin);
    } else {
        fail(now, reader,
             not_ready || response.error == error_not_ready ? Response{Response::Kind::silence}
                                                            : response);
    }
}

void Controller::fail(Time now, Reader& reader, const Response& response) {
    const Session session = *std::exchange(reader.session, std::nullopt);
    reader.radio_free = now + ask_again_after;
    if (session.job != nullptr) {
        abort_radio(host_, *session.job, response);
        release(*session.job);
    }
    if (session.purpose == Purpose::check) {
        reader.has_suspects = false;
        seals_.on_check_failed(session.seal);
    }
    if (session.purpose != Purpose::verify || !reader.is_online()) {
        return;
    }
    // A reader that answers but cannot verify must not pass for a quiet yard.
    if (++reader.verifies_failed == config_.offline_after) {
        host_.log("{} cannot verify: {}", reader.config.name,
                  response.kind == Response::Kind::error ? error_meaning(response.error)
                                                         : "no sound results come");
    }
    if (reader.verifies_failed >= config_.offline_after) {
        reader.lose_sight(why_cannot_verify);
        reader.pass_over(session);
    }
    reader.verify_due = now + std::min<Duration>(reader.config.verify_every, status_period);
}

}  // namespace rtiod::star

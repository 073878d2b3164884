// A panel or a Senstar host speaks when it likes, so its bytes come at their recorded times. Other
// devices answer: each request gets what followed the next recorded request for the same thing, and
// the last such once they run out. What the capture never asks, such as a device's type where it
// begins in mid-run, the simulator answers.
#include "tools/decode/replay.hpp"

#include <ostream>
#include <sstream>

#include "clients/lib/follower.hpp"
#include "rtio/site/site.hpp"
#include "shm/memory_image.hpp"
#include "tools/decode/transcript.hpp"
#include "tools/sim/equipment.hpp"

namespace decode {
namespace {

namespace shm = rtio::shm;
using rtiod::Time;

/// Start-up, and the requests that the capture had no need of, put the replay behind.
constexpr Duration overtime = 15s;

/// Longer than any protocol waits by default. A longer pause, or a damaged time, is cut to it.
constexpr Duration longest_gap = 10min;

using Answer = std::vector<std::pair<Duration, ByteString>>;

struct Script {
    explicit Script(const std::vector<Packet>& packets) {
        Answer* answer = &unasked;
        std::deque<Answer>* last = nullptr;
        bool whole = false;
        std::optional<WallTime> last_time;
        Duration since{};
        Transcript transcript{"", [&](const Item& item) {
                                  whole = item.kind == Kind::received || item.kind == Kind::sent
                                              ? item.kind == Kind::received
                                              : whole;
                                  if (!item.meaning.question.empty()) {
                                      last = &answers[item.meaning.question];
                                      answer = &last->emplace_back();
                                      since = length;
                                  }
                              }};
        for (const Packet& packet : packets) {
            const WallTime time = packet.time.value_or(WallTime{});
            length += std::clamp(time - std::exchange(last_time, time).value_or(time), Duration{},
                                 longest_gap);
            transcript.take(packet);
            if (packet.kind == Kind::description) {
                description = parse_description(packet.bytes);
                described = packet;
            } else if (packet.kind == Kind::received) {
                answer->emplace_back(length - since, packet.bytes);
            }
        }
        // The capture may have ended before its last request was answered.
        if (last != nullptr && last->size() > 1 && !whole) {
            last->pop_back();
        }
    }

    Description description;
    Packet described;  ///< The one that it came in.
    Duration length{};
    Answer unasked;
    std::map<std::string, std::deque<Answer>> answers;
};

rtiod::LinkId find_link(const rtiod::SiteConfig& site, Description description) {
    for (rtiod::LinkId id = 0; id < site.links.size(); ++id) {
        if (site.links[id]->name == description["link"] &&
            site.links[id]->kind == description["protocol"]) {
            return id;
        }
    }
    throw rtiod::ConfigError{
        fmt::format("the site file has no link {} of the kind {}, as the capture has",
                    in_quotes(description["link"]), in_quotes(description["protocol"]))};
}

class Replay final : private rtiod::Io {
public:
    Replay(const rtiod::SiteConfig& config, Script script)
        : script_{std::move(script)},
          link_{find_link(config, script_.description)},
          name_{config.links[link_]->name},
          equipment_{config, [](const std::string&) {}},
          memory_{{config.directory, config.service.events}},
          site_{config, image_, *this, clocks()} {
        // The dialect's values come in the order in which the simulator takes them.
        std::string words;
        std::istringstream keys{script_.description["dialect"]};
        for (std::string key, equals, value; keys >> key >> equals >> value;) {
            std::erase_if(value, [](char c) { return c == '"' || c == ','; });
            words += value + ' ';
        }
        if (!script_.answers.empty() && !words.empty()) {
            equipment_.obey(now_, fmt::format("dialect {} {}", name_, words));
        }
    }

    void play(std::ostream& out) {
        rtio::detail::Follower follower{image_, rtio::detail::Selection{{name_}}, false, 0};
        const bool polled = !script_.answers.empty();
        const Time end = now_ + script_.length;
        site_.on_open(link_, clocks());
        expect(script_.unasked);
        while (now_ <= end + overtime && (now_ < end || !is_played_out())) {
            step(polled);
            while (const auto event = follower.poll()) {
                out << event->point() << " = " << event->value() << " (" << event->quality()
                    << ")\n";
            }
        }
        const shm::Link& link = image_.directory().links[link_];
        out << "frame_errors = "
            << image_.counters(link)[unsigned(rtiod::Count::frame_errors)].get() << '\n';
    }

private:
    rtiod::Now clocks() const { return {now_, WallTime{1'800'000'000s + now_.time_since_epoch()}}; }

    bool has_run_out(const std::pair<const std::string, std::size_t>& asked) const {
        return asked.second >= script_.answers.at(asked.first).size();
    }

    bool is_played_out() const {
        return coming_.empty() && !sent_ && std::ranges::all_of(turns_, [this](const auto& asked) {
                   return has_run_out(asked);
               });
    }

    void expect(const Answer& answer) {
        for (const auto& [delay, bytes] : answer) {
            coming_.emplace(now_ + delay, bytes);
        }
    }

    /// As in the real loop, bytes come before timers.
    void step(bool simulated) {
        if (std::exchange(sent_, false)) {
            site_.on_sent(link_, clocks());
            return;
        }
        while (site_.has_work()) {
            site_.work(clocks());
        }
        const Time recorded = coming_.empty() ? rtiod::never : coming_.begin()->first;
        const Time played = simulated ? equipment_.deadline(link_) : rtiod::never;
        now_ = std::max(now_, std::min({recorded, played, site_.deadline(), now_ + 1s}));
        if (recorded <= now_) {
            site_.on_bytes(link_, clocks(), coming_.extract(coming_.begin()).mapped());
        } else if (played <= now_) {
            site_.on_bytes(link_, clocks(), equipment_.to_service(link_, now_));
        } else if (site_.deadline() <= now_) {
            site_.on_timer(clocks());
        }
    }

    void send(rtiod::LinkId /*link*/, Bytes bytes) override {
        sent_ = true;
        Meaning request;
        Transcript transcript{"", [&](const Item& item) { request = item.meaning; }};
        transcript.take(script_.described);
        transcript.take({Kind::sent, WallTime{}, 0, {bytes.begin(), bytes.end()}});
        if (!request.acknowledgement.empty()) {
            coming_.emplace(now_, request.acknowledgement);
        }
        // The capture does not show what became of this change, so the simulator makes it.
        const auto outdated = turns_.find(request.outdates);
        const bool is_simulated = outdated != turns_.end() && has_run_out(*outdated);
        if (is_simulated) {
            turns_.erase(outdated);
            script_.answers.erase(request.outdates);
        }
        if (const auto found = script_.answers.find(request.question);
            found != script_.answers.end() && !is_simulated) {
            const std::size_t turn = turns_[request.question]++;
            expect(found->second[std::min(turn, found->second.size() - 1)]);
        } else if (!request.question.empty()) {
            equipment_.from_service(link_, now_, bytes);
        }
    }

    void suspect(rtiod::LinkId /*link*/) override {}
    void set_baud(rtiod::LinkId /*link*/, std::uint32_t /*baud*/) override {}
    std::uint64_t unacknowledged(rtiod::LinkId /*link*/) override { return 0; }
    void log(std::string_view /*line*/) override {}
    rtiod::Recalled recall(const std::string& /*name*/) override { return {cells_++}; }
    // No client sets a relay here, so nothing waits for the disk.
    void store(rtiod::LinkId /*link*/, std::uint32_t /*cell*/, std::uint32_t /*value*/) override {}
    void reply(const rtiod::Ticket& /*ticket*/, rtiod::Outcome /*outcome*/,
               std::string_view /*reason*/, std::string_view /*result*/) override {}
    Duration utc_offset(rtiod::WallTime /*time*/) const override { return {}; }

    Script script_;
    rtiod::LinkId link_;
    std::string name_;
    Time now_ = Time{} + 1h;
    std::uint32_t cells_ = 0;
    bool sent_ = false;
    std::multimap<Time, ByteString> coming_;
    std::map<std::string, std::size_t> turns_;  ///< How often each question has been asked.
    sim::Equipment equipment_;
    shm::MemoryImage memory_;
    const shm::Image& image_ = memory_.image();
    rtiod::Site site_;
};

}  // namespace

void replay(const rtiod::SiteConfig& site, const std::vector<Packet>& packets, std::ostream& out) {
    Replay{site, Script{packets}}.play(out);
}

}  // namespace decode

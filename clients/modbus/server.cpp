#include "clients/modbus/server.hpp"

#include <fmt/ranges.h>
#include <poll.h>

#include <algorithm>
#include <list>
#include <mutex>
#include <thread>

#include "base/socket.hpp"
#include "clients/common/listen.hpp"

namespace modbus {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using rtio::base::Fd;

constexpr std::size_t max_masters = 64;
/// For the rest of a request that has begun, and for a master to take its answer.
constexpr timeval patience{10, 0};

class Master {
public:
    Master(Fd socket, const Gateway& gateway) : socket_{std::move(socket)} {
        setsockopt(socket_.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(socket_.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        thread_ = std::jthread{[this, &gateway] {
            try {
                serve_master(socket_.get(), gateway, [this] { last_request_ = Clock::now(); });
            } catch (const std::exception& error) {
                clients::log(error.what());
            }
            dismiss();
            gone_ = true;
        }};
    }
    ~Master() { dismiss(); }

    /// A write that is under way still gets its outcome, in the journal.
    void dismiss() {
        dismissed_ = true;
        shutdown(socket_.get(), SHUT_RDWR);
    }
    bool dismissed() const { return dismissed_; }
    bool gone() const { return gone_; }
    Clock::time_point last_request() const { return last_request_; }

private:
    Fd socket_;
    std::atomic<Clock::time_point> last_request_;
    std::atomic<bool> dismissed_ = false;
    std::atomic<bool> gone_ = false;
    std::jthread thread_;
};

/// A master that has lost power never closes its connection, so the one that has been silent the
/// longest makes room for a new one. One that has never asked anything goes first.
void make_room(std::list<Master>& masters) {
    std::vector<Master*> present;
    for (Master& master : masters) {
        if (!master.dismissed()) {
            present.push_back(&master);
        }
    }
    if (present.size() >= max_masters) {
        (*std::ranges::min_element(present, {}, &Master::last_request))->dismiss();
    }
}

/// Keeps the map in step with the site, which may have changed at each start of the service.
class MapUpdater {
public:
    MapUpdater(Map map, const std::string& run_dir)
        : site_{run_dir}, monitor_{run_dir}, map_{std::make_shared<Map>(std::move(map))} {}

    std::shared_ptr<const Map> current() {
        const std::lock_guard lock{mutex_};
        return map_;
    }

    void update() {
        try {
            // Only a live one: a dead service's image may be of a site that has been changed since.
            if (const std::string& run = monitor_.look(); !run.empty() && run != run_) {
                resolve();
                run_ = run;
            }
        } catch (const rtio::Error&) {
            // It has just gone, as the next look will say.
        }
        is_starting_ = false;
    }

private:
    void resolve() {
        auto map = std::make_shared<Map>(*current());
        if (is_starting_) {
            resolve_strictly(*map, site_);
        } else {
            // The masters still get all the other points.
            std::ranges::for_each(map->resolve(site_), clients::log);
        }
        const std::lock_guard lock{mutex_};
        map_ = std::move(map);
    }

    rtio::Client site_;
    std::string run_;
    bool is_starting_ = true;
    clients::ServiceMonitor monitor_;
    std::mutex mutex_;
    std::shared_ptr<const Map> map_;
};

}  // namespace

void resolve_strictly(Map& map, rtio::Client& site) {
    if (const std::vector<std::string> problems = map.resolve(site); !problems.empty()) {
        throw clients::UsageError{fmt::format("{}", fmt::join(problems, "\n"))};
    }
}

void serve(const clients::Address& address, Map map, Gateway gateway) {
    MapUpdater updater{std::move(map), gateway.run_dir};
    updater.update();
    gateway.map = [&updater] { return updater.current(); };
    // Not libmodbus's, which takes every address that begins with 0 for "any".
    const Fd listener = clients::listen_on(address);
    clients::log(fmt::format("listening on {}; coils {}", address.text(),
                             gateway.allow_writes ? "CAN BE WRITTEN" : "are read-only"));

    std::list<Master> masters;
    while (!clients::stop_requested()) {
        updater.update();
        pollfd caller{listener.get(), POLLIN, 0};
        const bool calling = poll(&caller, 1, 250) > 0;
        masters.remove_if([](const Master& master) { return master.gone(); });
        // Dismissed masters may linger in a write, and must not pile up without end.
        if (Fd socket{calling && masters.size() < 2 * max_masters
                          ? accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC)
                          : -1}) {
            make_room(masters);
            masters.emplace_back(std::move(socket), gateway);
        } else if (calling) {
            std::this_thread::sleep_for(10ms);
        }
    }
}

}  // namespace modbus

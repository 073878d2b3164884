// The client library of rtio.
//
//     rtio::Client site;
//     for (const rtio::Event& event : site.watch("north/pm1")) {
//         std::cout << event.point() << " = " << event.value() << '\n';
//     }
#pragma once

#include <stdexcept>

#include "rtio/alarms.hpp"
#include "rtio/status.hpp"
#include "rtio/tap.hpp"
#include "rtio/watch.hpp"

namespace rtio {

class Error : public std::runtime_error {
public:
    enum class Kind { no_service, no_such_point, denied, bad_image };

    Error(Kind kind, const std::string& what) : std::runtime_error{what}, kind_{kind} {}
    Kind kind() const { return kind_; }

private:
    Kind kind_;
};

/// `$RTIO_DIR`, or else `/run/rtio`.
std::string default_run_dir();

/// A point looked up once, to be read often. It follows restarts of the service.
class Point {
public:
    Point(Point&& other) noexcept;
    Point& operator=(Point&& other) noexcept;
    ~Point();

    Reading read();
    /// Its value and quality alone. While the service runs, this allocates nothing.
    ValueView view();

private:
    friend class Client;
    Point(std::string run_dir, std::string path);

    struct State;
    std::unique_ptr<State> state_;
};

struct ReloadOptions {
    bool force = false;           ///< Even if it releases a relay or drops a standing alarm.
    bool keep_site_file = false;  ///< Change the program alone.
};

/// It attaches to the service when first used, and again after each restart. It belongs to one
/// thread at a time; give each thread its own.
class Client {
public:
    static constexpr std::chrono::seconds default_timeout{10};

    explicit Client(std::string run_dir = default_run_dir());
    Client(Client&& other) noexcept;
    Client& operator=(Client&& other) noexcept;
    ~Client();

    /// Whether a service is running and can be read. While one is, this makes no system call and
    /// allocates nothing. It throws no Error; status() says why an image cannot be read.
    bool alive();
    /// With no service, `alive` is false.
    Status status();
    /// The line of `rtioctl --json status` for that status.
    std::string status_json(const Status& status);

    // Reading throws Error if there is no image, or if a path matches nothing. The image of a dead
    // service still reads, with nothing good in it. A well-formed path of a record that has not
    // appeared yet reads as unknown; or as normal, with no time, if it is a panel's device or a
    // Starcom input whose link would have told of anything else.

    /// One point, or one bit of it.
    Reading get(std::string_view point);
    /// All points at or below the paths; all of the site's if there are none.
    std::vector<Reading> get_all(const std::vector<std::string>& paths = {});
    Point point(std::string path);
    /// What kind of point that is, whether or not it has been read. It may also be `POINT/N-M`.
    PointInfo describe(std::string_view point);
    /// Why that point, or any of those bits, is not good now, in words for people. Empty if it is.
    std::string why(std::string_view point);
    /// What is wrong with the running service's memory of alarms, in words. Empty if nothing is.
    std::string memory_trouble();
    /// How often the service could not wake the sleeping readers, because a process has misused
    /// their futex. Each time, they learnt of an event up to 50 ms late.
    std::uint64_t failed_wakes();
    /// False while the site file differs from what is running. Nullopt if no service is running,
    /// or one that cannot reload.
    std::optional<bool> config_current();
    /// The site file's label for exactly that link, device, zone or [[label]]; empty if it has
    /// none.
    std::string label(std::string_view path);
    /// The label that a point or bit has: its own, its stretch of cable's, its device's or its
    /// zone's.
    std::string label_of(std::string_view point);

    /// To act on one, send() "zone/NAME" the command ack, silence, bypass or restore.
    std::vector<ZoneStatus> zones();
    /// What needs a person, the most urgent first. Ask status() too: of a dead service, these are
    /// the last that it knew of.
    std::vector<Alarm> alarms();
    /// The alarms that no zone covers among these readings, as alarms() lists them while they last.
    /// Give it the readings of a watch's events, to learn of one that came and went between two
    /// calls of alarms().
    std::vector<Alarm> alarms_among(const std::vector<Reading>& readings);

    /// Needs no service: it then begins with service_down, and waits for one.
    Watch watch(std::string path = "");
    Watch watch_all(std::vector<std::string> paths, WatchOptions options = {});

    /// A link's traffic from now on; with `history`, from as far back as the service has kept it.
    Tap tap(std::string link, bool history = false);

    // Commands wait for their outcome, and report every failure in it. One that has not reached the
    // wire within `timeout` never will.

    Reply set(std::string_view point, bool value,
              std::chrono::nanoseconds timeout = default_timeout);
    Reply send(std::string_view target, std::string_view command, const Arguments& arguments = {},
               std::chrono::nanoseconds timeout = default_timeout);
    /// Has the service take up its site file and its program as they are now.
    Reply reload(const ReloadOptions& options = {});
    /// What can be sent to the targets at or below `target`.
    std::vector<CommandInfo> commands(std::string_view target = "");

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace rtio

// What each verb does. Each returns the program's exit status.
#pragma once

#include <map>
#include <rtio/client.hpp>

namespace rtioctl {

enum Exit : int { done = 0, failed = 1, wrong_usage = 2, not_current = 3 };

struct Options {
    std::string run_dir = rtio::default_run_dir();
    bool json = false;
    double timeout_s = rtio::Client::default_timeout.count();
};

struct WatchRequest {
    std::vector<std::string> paths;
    bool snapshot = false;
    bool commands = false;
    double seconds = 0;  ///< 0 for no limit.
};

struct LatencyRequest {
    std::vector<std::string> links;
    bool csv = false;
    double seconds = 0;  ///< 0 for all since the service started.
};

struct CaptureRequest {
    std::string link;
    std::string file;
    bool history = false;
    double seconds = 0;  ///< 0 for no limit.
};

struct DoctorRequest {
    std::string site_file;
    std::string root;  ///< Where /proc and /sys are, for the tests.
};

/// A command to a zone. The options that were given are its arguments.
struct ActionRequest {
    std::string zone;
    std::map<std::string, std::string> arguments;
};

Exit status(const Options& options);
Exit get(const Options& options, const std::vector<std::string>& paths);
Exit watch(const Options& options, const WatchRequest& request);
Exit set(const Options& options, const std::string& point, bool value);
Exit send(const Options& options, const std::string& target, const std::string& command,
          const std::vector<std::string>& words);
Exit alarms(const Options& options);
Exit zones(const Options& options);
Exit act(const Options& options, const std::string& command, const ActionRequest& request);
Exit reload(const Options& options, const rtio::ReloadOptions& request);
Exit commands(const Options& options, const std::string& target);
Exit latency(const Options& options, const LatencyRequest& request);
Exit capture(const Options& options, const CaptureRequest& request);
Exit doctor(const Options& options, const DoctorRequest& request);
Exit top(const Options& options, bool once, const std::string& by);

// What the verbs share.

/// The end of a verb that runs until SIGINT or SIGTERM, or for `seconds` if they are above 0.
class Interruption {
public:
    explicit Interruption(double seconds = 0);
    bool has_come() const;

private:
    std::chrono::steady_clock::time_point end_;
};

std::chrono::nanoseconds to_duration(double seconds);
/// Throws if the output could not be written.
void flush_output();
/// Says so if no service is running.
Exit exit_unless_alive(const Options& options, const rtio::Status& status);

}  // namespace rtioctl

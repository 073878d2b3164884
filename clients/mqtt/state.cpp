#include "clients/mqtt/state.hpp"

#include <fmt/ranges.h>

#include <boost/crc.hpp>
#include <filesystem>
#include <fstream>
#include <iomanip>

#include "clients/common/files.hpp"

namespace mqtt {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

constexpr std::string_view head = "rtio-mqtt 1";

/// Positioned behind the head; failed if that is not ours.
std::ifstream open_state(const std::string& path) {
    std::ifstream file{path};
    if (std::string line; !std::getline(file, line) || line != head) {
        file.setstate(std::ios::failbit);
    }
    return file;
}

void write_state(const std::string& path, const std::string& body) {
    clients::replace_file(path, fmt::format("{}\n{}\n", head, body));
}

}  // namespace

State::State(const std::string& directory, const std::string& run_dir, const Broker& broker)
    : directory_{directory} {
    const std::string source =
        (fs::absolute(run_dir) / "").lexically_normal().string() + '\n' + broker.address.text();
    boost::crc_32_type checksum;
    checksum.process_bytes(source.data(), source.size());
    stem_ = fmt::format("{}/{}-{:08x}", directory, broker.site, checksum.checksum());
}

std::optional<Progress> State::load_progress() {
    const std::string path = stem_ + ".position";
    Progress progress;
    rtio::Position& position = progress.place.position;
    if (open_state(path) >> std::quoted(position.run) >> position.seq >> progress.place.ended >>
        progress.changes) {
        return saved_ = progress;
    }
    std::error_code error;
    fs::create_directories(directory_, error);
    const bool is_there = fs::exists(path, error);
    if (!is_there && access(directory_.c_str(), W_OK) == 0) {
        clients::log("there is no " + path + " yet, so events are sent from now on");
        return std::nullopt;
    }
    clients::log(fmt::format("{}, so all that the ring holds is sent again",
                             is_there ? path + " is damaged or of a later version"
                                      : directory_ + " cannot be written; see --state-dir"));
    return Progress{{.ended = false}};
}

Topics State::load_topics() const {
    std::ifstream file = open_state(stem_ + ".topics");
    Topics topics;
    for (std::string topic; std::getline(file, topic);) {
        if (is_plain_topic(topic)) {
            topics.insert(topic);
        }
    }
    return topics;
}

bool State::is_due() {
    if (writing_.valid() && writing_.wait_for(0s) == std::future_status::ready) {
        try {
            writing_.get();
            unsaved_topics_.reset();
            trouble_.clear("the position can be stored again");
        } catch (const std::system_error& error) {
            saved_.reset();
            trouble_.report(fmt::format("{}; the next start will repeat events", error.what()));
        }
    }
    return !writing_.valid() && std::chrono::steady_clock::now() >= next_write_;
}

void State::save(const Progress& progress, std::optional<Topics> topics) {
    if (topics) {
        unsaved_topics_ = std::move(topics);
    }
    if (writing_.valid() || (std::exchange(saved_, progress) == progress && !unsaved_topics_)) {
        return;
    }
    next_write_ = std::chrono::steady_clock::now() + 1s;
    writing_ = std::async(std::launch::async, [stem = stem_, progress, all = unsaved_topics_] {
        const rtio::Position& position = progress.place.position;
        write_state(stem + ".position", fmt::format("\"{}\" {} {:d} {}", position.run, position.seq,
                                                    progress.place.ended, progress.changes));
        if (all) {
            write_state(stem + ".topics", fmt::format("{}", fmt::join(*all, "\n")));
        }
    });
}

void State::finish() {
    if (writing_.valid()) {
        writing_.wait_for(3s);
    }
    is_due();
}

}  // namespace mqtt

// The verb `capture`: a link's traffic, into a pcap file.
#include <fmt/format.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <iostream>
#include <thread>

#include "capture_format.hpp"
#include "verbs.hpp"

namespace rtioctl {
namespace {

using namespace std::chrono_literals;

static_assert(int(capture_format::Kind::lost) == int(rtio::Traffic::Kind::lost));

class CaptureFile {
public:
    explicit CaptureFile(const std::string& path)
        : path_{path}, dumper_{pcap_dump_open(pcap_.get(), path.c_str()), pcap_dump_close} {
        if (dumper_ == nullptr) {
            throw std::runtime_error{pcap_geterr(pcap_.get())};
        }
    }

    /// Each packet is one write, so the file is whole at whatever moment this program is killed.
    void add(rtio::Timestamp time, capture_format::Head head, std::string_view payload) {
        const std::string packet =
            std::string{reinterpret_cast<char*>(&head), sizeof head}.append(payload);
        const auto since_epoch = time.time_since_epoch();
        const auto size = static_cast<bpf_u_int32>(packet.size());
        const pcap_pkthdr header{{since_epoch / 1s, since_epoch % 1s / 1us}, size, size};
        pcap_dump(reinterpret_cast<u_char*>(dumper_.get()), &header,
                  reinterpret_cast<const u_char*>(packet.data()));
        if (pcap_dump_flush(dumper_.get()) != 0) {
            throw std::runtime_error{fmt::format("{}: {}; what was written so far still opens",
                                                 path_, std::strerror(errno))};
        }
    }

private:
    std::string path_;
    std::unique_ptr<pcap_t, void (*)(pcap_t*)> pcap_{
        pcap_open_dead(capture_format::link_type, 65535), pcap_close};
    std::unique_ptr<pcap_dumper_t, void (*)(pcap_dumper_t*)> dumper_;
};

std::string description_of(rtio::Client& site, const std::string& name) {
    const rtio::Status status = site.status();
    const auto link = std::ranges::find(status.links, name, &rtio::LinkStatus::name);
    if (link == status.links.end()) {
        return "";
    }
    const auto window = std::ranges::find(link->histograms, "reply_time", &rtio::Histogram::name);
    const rtio::Reading dialect = site.get(name + "/dialect");
    const auto* keys = dialect.value.get_if<std::string>();
    return fmt::format("rtio={}\nlink={}\nprotocol={}\nport={}\nreply_window_us={}\ndialect={}\n",
                       RTIO_VERSION, name, link->kind, rtio::printable(link->port),
                       window == link->histograms.end() ? 0 : window->window / 1us,
                       keys != nullptr ? *keys : "");
}

}  // namespace

Exit capture(const Options& options, const CaptureRequest& request) {
    rtio::Client site{options.run_dir};
    rtio::Tap tap = site.tap(request.link, request.history);
    // The image of a dead service still has its last traffic.
    const bool alive = site.alive();
    if (!alive && !request.history) {
        return exit_unless_alive(options, site.status());
    }
    const Interruption interruption{request.seconds};
    CaptureFile file{request.file};
    std::cerr << "capturing " << request.link << " to " << request.file << "; Ctrl-C ends it\n";

    std::string described;
    std::array<std::uint64_t, 2> bytes{};
    std::uint64_t lost = 0;
    for (bool last = false; !last; std::this_thread::sleep_for(last ? 0ms : 50ms)) {
        last = interruption.has_come() || !alive;
        std::optional<rtio::Traffic> traffic = tap.poll();
        // Again whenever it changes, as when the dialect is found.
        if (std::string now = description_of(site, request.link);
            !now.empty() && now != described) {
            described = std::move(now);
            file.add(traffic ? traffic->time : std::chrono::system_clock::now(),
                     {.kind = capture_format::Kind::description}, described);
        }
        for (; traffic; traffic = tap.poll()) {
            const std::string payload =
                traffic->lost > 0 ? std::to_string(traffic->lost)
                                  : std::string{traffic->bytes.begin(), traffic->bytes.end()};
            file.add(
                traffic->time,
                {.kind = static_cast<capture_format::Kind>(traffic->kind), .baud = traffic->baud},
                payload);
            bytes[traffic->kind == rtio::Traffic::Kind::sent ? 1 : 0] += traffic->bytes.size();
            lost += traffic->lost;
        }
    }
    std::cerr << bytes[1] << " bytes sent, " << bytes[0] << " received\n";
    if (lost > 0) {
        std::cerr << "rtioctl: fell behind, and missed up to " << lost << " reads and writes\n";
    }
    return done;
}

}  // namespace rtioctl

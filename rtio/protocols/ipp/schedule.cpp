// Who gets the next slot. In order:
//   1. the flush of the start-up sequence;
//   2. after each relay change, a device that has waited for two whole scans;
//   3. a relay module with a change to carry;
//   4. a client's command, in a spare slot or else in every fourth;
//   5. discovery, in a spare slot or else once a scan;
//   6. the device that has waited longest, among those whose floor allows.
#include "rtio/protocols/ipp/machine.hpp"
#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

constexpr unsigned turns_between_jobs = 3;
/// With fewer devices a scan still takes a second, because of each device's floor.
constexpr int slots_in_shortest_scan = 8;
constexpr unsigned address_count = last_slave + 1;

}  // namespace

void Master::begin_slot(Time now) {
    if (std::exchange(flush_due_, false)) {
        flushed_in_ = dialect_.value_or(config_.dialects[0]);
        send(Purpose::flush, {broadcast, master, flush, {}, flushed_in_}, false);
        return;
    }
    Device* device = most_deserving(now);
    if (device != nullptr && is_urgent(*device)) {
        give_turn(now, *device);
        return;
    }
    const auto job = std::ranges::find_if(jobs_, [&](const Job& e) { return ready_at(e) <= now; });
    if (job != jobs_.end() && (device == nullptr || turns_since_job_ >= turns_between_jobs)) {
        // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): the original is erased.
        Job taken = *job;
        jobs_.erase(job);
        run_job(taken);
    } else if (is_discovering() && (device == nullptr || turns_since_probe_ >= devices_.size())) {
        probe();
    } else if (device != nullptr) {
        give_turn(now, *device);
    }
}

Time Master::next_work() const {
    if (flush_due_ || is_discovering()) {
        return long_ago;
    }
    Time next = never;
    for (const Device& device : devices_) {
        next = std::min(next, device.next_turn());
    }
    for (const Job& job : jobs_) {
        next = std::min(next, ready_at(job));
    }
    return next;
}

Device* Master::most_deserving(Time now) {
    const Duration two_scans =
        config_.slot() * 2 * std::max<int>(devices_.size(), slots_in_shortest_scan);
    const auto rank = [&](const Device& device) {
        // After a stall every device has waited long, and none of that was for relay changes.
        const Duration rest = device.next_turn() - device.not_before;
        const bool starving = after_urgent_turn_ && now - device.last_turn >= two_scans + rest;
        return std::tuple{!starving, starving || !is_urgent(device), device.last_turn};
    };
    Device* best = nullptr;
    for (Device& device : devices_) {
        if (device.next_turn() <= now && (best == nullptr || rank(device) < rank(*best))) {
            best = &device;
        }
    }
    return best;
}

/// Only the first try is urgent, so a dead module costs the others no more than its own slot.
bool Master::is_urgent(const Device& device) const {
    const Relays* relays = device.relays();
    return relays != nullptr && device.is_online() && device.next_function() != get_info &&
           (relays->has_news() || relays->has_waiting_set());
}

Time Master::ready_at(const Job& job) const {
    if (!dialect_) {
        return never;
    }
    Time ready = long_ago;
    for (const Device& device : devices_) {
        if (job.address != broadcast && job.address != device.address()) {
            continue;
        }
        // A flush silences a device for a second, so it has a turn before anything else follows.
        if (device.flushed_since_turn || (job.address != broadcast && !device.is_online())) {
            return never;
        }
        ready = job.expects_reply() ? device.doubtful_until : ready;
    }
    return ready;
}

void Master::give_turn(Time now, Device& device) {
    const std::uint16_t function = device.next_function();
    after_urgent_turn_ = is_urgent(device);
    Buffer<2> data;
    if (function != get_info && device.relays() != nullptr) {
        data.add(device.relays()->begin_poll(now), device.type()->relays() / 8);
    }
    device.last_turn = now;
    device.flushed_since_turn = false;
    ++turns_since_job_;
    ++turns_since_probe_;
    send(Purpose::turn, {device.address(), master, function, data, next_dialect(device)});
}

void Master::run_job(Job job) {
    for (Device& device : devices_) {
        // A module that reboots must not be left to rest with its relays dropped.
        if ((job.function == flush || (job.function == reboot && device.relays() != nullptr)) &&
            (job.address == broadcast || job.address == device.address())) {
            device.flushed_since_turn = true;
        }
    }
    turns_since_job_ = 0;
    job_ = std::move(job);
    send(Purpose::job, {job_->address, master, job_->function, job_->prepare(host_), *dialect_},
         job_->expects_reply());
}

void Master::probe() {
    Frame frame{.function = get_info};
    do {
        // While the dialect is open, every other probe sweeps the addresses in the likeliest one,
        // and the rest try each address in all the others.
        const unsigned n = probes_++;
        const std::size_t others = config_.dialects.size() - 1;
        const bool likeliest = dialect_ || n % 2 == 0;
        const std::size_t step = dialect_ ? n : n / 2;
        frame.destination = (likeliest ? step : step / others) % address_count;
        frame.dialect = dialect_.value_or(config_.dialects[likeliest ? 0 : 1 + step % others]);
    } while (find(frame.destination) != nullptr);
    turns_since_probe_ = 0;
    host_.count(count_probes);
    send(Purpose::probe, frame);
}

bool Master::is_discovering() const {
    return discovered_ != nullptr && !is_full(devices_) && !stopping_;
}

/// Each device starts at another candidate, so a full bus finds any dialect within one scan.
Dialect Master::next_dialect(const Device& device) {
    const auto index = static_cast<std::size_t>(&device - devices_.data());
    return dialect_ ? *dialect_
                    : config_.dialects[(index + tries_[index]++) % config_.dialects.size()];
}

}  // namespace rtiod::ipp

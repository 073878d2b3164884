#include "rtio/reload/run.hpp"

#include <fmt/ranges.h>

#include "rtio/io/realtime.hpp"

namespace rtiod {
namespace {

/// No record has more than one store, one open or one log line under way as a rule.
std::size_t records_of(const SiteConfig& config) {
    return config.directory.tables.size();
}

/// A trial leaves the running service's files alone.
std::optional<memory::Memory::Left> cells_for(RunDir::Role role, HandOver* hand_over) {
    if (hand_over != nullptr) {
        return std::move(hand_over->memory);
    }
    return role == RunDir::Role::trial ? std::optional{memory::Memory::Left{}} : std::nullopt;
}

[[noreturn]] void fail_for_memory(std::string_view cause, const ServiceConfig& service) {
    throw std::runtime_error{
        fmt::format("{}; raise the limit on memory (ulimit -v, or LimitAS in the unit), or {}",
                    cause, advise_fewer_events(service))};
}

}  // namespace

Run::Run(const SiteConfig& site, RunDir::Role role, HandOver* hand_over)
    : config{site},
      run_dir{site.service, role},
      mapping{run_dir.draft_image({site.directory, site.service.events})},
      image{mapping.bytes()},
      log{256 + records_of(site)},
      to_loop{std::make_shared<LoopQueue>(2 * (records_of(site) + site.service.max_clients))},
      ports{site, to_loop, log},
      store{site.service.state_dir, records_of(site), *to_loop},
      memory{site.service.state_dir,    run_dir, image.header().memory, log, *to_loop,
             cells_for(role, hand_over)},
      listener{site.service, run_dir, image, *to_loop, log} {
    utc_offset.refresh(read_clocks().wall);
    const Workers workers{log, *to_loop, ports, store, memory, listener, reloads, utc_offset};
    if (hand_over == nullptr) {
        loop = std::make_unique<Loop>(site, image, workers);
    } else {
        Archive archive{hand_over->run};
        carry_files(archive, hand_over->descriptors);
        const shm::Mapping old_mapping = run_dir.map_last_image();
        const shm::Image old_image{old_mapping.bytes()};
        const Predecessor predecessor{old_image, hand_over->verdict.afresh};
        const Loop::Inheritance inheritance{predecessor, archive.bytes_of("loop"),
                                            hand_over->descriptors, hand_over->is_asked_for};
        loop = std::make_unique<Loop>(site, image, workers, &inheritance);
        ports.give_up(hand_over->descriptors.take_rest());
        // Nothing has been heard since, so nothing more is vouched for.
        image.header().heartbeat_ns = old_image.header().heartbeat_ns.load();
    }
    if (role != RunDir::Role::trial) {
        memory.start();
    }
    thread.emplace(*loop, *to_loop, reloads);
    tune();
}

void Run::start(const std::function<void()>& before_locking) {
    shm::Header& header = image.header();
    header.realtime = inspect_realtime(thread->id());
    header.site_file = shm::SiteFileState::current;
    if (header.heartbeat_ns == 0) {
        header.heartbeat_ns = read_clock().time_since_epoch().count();
    }
    if (!listener.is_listening()) {
        listener.listen();
    }
    run_dir.publish_image();
    thread->go();
    if (run_dir.role() == RunDir::Role::successor) {
        set_urgent(false);
        before_locking();
        std::vector<std::string> lacking;
        make_resident(lacking);
        report(lacking);
        header.realtime = inspect_realtime(thread->id());
    }
}

void Run::leave_drafts() {
    run_dir.leave_draft();
    memory.leave_draft();
}

void Run::save(Archive& archive, HandOver& hand_over) {
    carry_files(archive, hand_over.descriptors);
    hand_over.memory = memory.memory().save();
    archive.group("loop", [&] { loop->save(archive, hand_over.descriptors); });
}

void Run::carry_files(Archive& archive, Descriptors& descriptors) {
    archive.group("run_dir", [&] { run_dir.carry(archive, descriptors); });
    archive.carry("store", store);
    archive.group("listener", [&] { listener.carry(archive, descriptors); });
}

void Run::tune() {
    const ServiceConfig& service = config.service;
    std::vector<std::string> lacking;
    if (service.realtime != RealtimeMode::off) {
        lacking = make_realtime(thread->id(), service.cpu, service.priority);
    }
    if (run_dir.role() != RunDir::Role::successor) {
        make_resident(lacking);
    }
    report(lacking);
    if (service.realtime != RealtimeMode::off && !run_dir.is_in_memory()) {
        log.say(
            fmt::format("warning: {} is not on tmpfs, so writing the image can wait for the disk",
                        run_dir.path()));
    }
}

void Run::make_resident(std::vector<std::string>& lacking) {
    fault_in(mapping.bytes());
    std::ranges::for_each(memory.memory().places(), fault_in);
    std::ranges::for_each(loop->untouched_memory(), fault_in);
    if (const std::string lack = config.service.realtime != RealtimeMode::off ? lock_memory() : "";
        !lack.empty()) {
        lacking.push_back(lack);
    }
}

void Run::report(const std::vector<std::string>& lacking) {
    // After a reload it is too late to refuse: its trial passed, and the site must be guarded.
    if (!lacking.empty() && config.service.realtime == RealtimeMode::require &&
        run_dir.role() != RunDir::Role::successor) {
        throw std::runtime_error{
            fmt::format("realtime = \"require\" is not met:\n  {}", fmt::join(lacking, "\n  "))};
    }
    for (const std::string& lack : lacking) {
        log.say("warning: " + lack);
    }
}

void explaining_memory(const ServiceConfig& service, const std::function<void()>& start) {
    // An image that just fits leaves no room for whatever comes next, be it a thread's stack.
    try {
        start();
    } catch (const std::bad_alloc&) {
        fail_for_memory("out of memory", service);
    } catch (const std::system_error& error) {
        if (error.code() == std::errc::not_enough_memory ||
            error.code() == std::errc::resource_unavailable_try_again) {
            fail_for_memory(error.what(), service);
        }
        throw;
    }
}

}  // namespace rtiod

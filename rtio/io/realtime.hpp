// Asks the kernel for what a real-time thread needs, and finds out what it really gave.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "shm/image.hpp"

namespace rtiod {

/// Before the first thread starts: keeps the memory that will be locked small, and in place.
void prepare_process();

/// Pins `thread` and gives it SCHED_FIFO. Returns, for each of these that failed, the cause and the
/// cure. Without a `wanted_cpu` it picks one.
std::vector<std::string> make_realtime(pid_t thread, std::optional<int> wanted_cpu, int priority);

rtio::shm::Realtime inspect_realtime(pid_t thread);

/// As a write to each page would, but it changes no byte, so another thread may be using them.
void fault_in(std::span<const std::byte> bytes);
/// Locks all that is mapped so far. Returns the cause and the cure if that fails.
std::string lock_memory();

/// Puts the calling thread ahead of all ordinary ones, or back among them. It lasts across an exec,
/// and no thread or child that it starts meanwhile gets it.
void set_urgent(bool urgent);

}  // namespace rtiod

// Asks the kernel for what a real-time thread needs, and finds out what it really gave.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "shm/image.hpp"

namespace rtiod {

/// Before the first thread starts: keeps the memory that will be locked small, and in place.
void prepare_process();

/// Pins `thread`, gives it SCHED_FIFO and locks all memory mapped so far. Returns, for each of
/// these that failed, the cause and the cure. Without a `wanted_cpu` it picks one.
std::vector<std::string> make_realtime(pid_t thread, std::optional<int> wanted_cpu, int priority);

rtio::shm::Realtime inspect_realtime(pid_t thread);

}  // namespace rtiod

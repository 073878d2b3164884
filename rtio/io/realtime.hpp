// Asks the kernel for what a real-time thread needs, and finds out what it really gave.
#pragma once

#include "rtio/site/site_config.hpp"
#include "shm/image.hpp"

namespace rtiod {

/// Before the first thread starts: keeps the memory that will be locked small, and in place.
void prepare_process();

/// Pins `thread`, gives it SCHED_FIFO and locks all memory mapped so far. Returns, for each of
/// these that failed, the cause and the cure.
std::vector<std::string> make_realtime(pid_t thread, const ServiceConfig& service);

rtio::shm::Realtime inspect_realtime(pid_t thread);

}  // namespace rtiod

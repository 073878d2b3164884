// What the ordinary threads tell the real-time one.
#pragma once

#include <sys/socket.h>

#include <variant>

#include "rtio/core/io.hpp"
#include "rtio/core/memory/memory.hpp"
#include "rtio/io/queue.hpp"
#include "shm/channel.hpp"

namespace rtiod {

/// A tty ready for use, or a socket ready to connect to `peer`.
struct Opened {
    LinkId link = 0;
    int fd = -1;
    Text<240> problem;  ///< Why there is no descriptor; beside one, a warning.
    sockaddr_storage peer{};
    unsigned addresses = 1;  ///< How many the host has, of which `peer` is one.
};

struct Stored {
    LinkId link = 0;
    std::uint32_t cell = 0;
    int error = 0;
};

struct Admitted {
    std::uint32_t slot = 0;
    shm::ChannelLayout* channel = nullptr;
    int doorbell = -1;
    std::uint32_t uid = 0;
    std::uint32_t pid = 0;
};

struct Departed {
    std::uint32_t slot = 0;
};

struct Stop {};

/// A reload has passed its trial.
struct SeekGap {};

struct ReloadEnded {
    Outcome outcome = Outcome::rejected;
    Message reason;
    std::string_view result;  ///< It outlives the loop.
};

using LoopMessage =
    std::variant<Stop, Opened, Stored, Admitted, Departed, SeekGap, ReloadEnded, memory::Receipt>;
using LoopQueue = SharedQueue<LoopMessage>;

}  // namespace rtiod

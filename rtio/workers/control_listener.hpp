// Admits commanding clients on the control socket, and clears up after them.
#pragma once

#include <poll.h>

#include "rtio/io/descriptors.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/loop_message.hpp"
#include "rtio/workers/run_dir.hpp"

namespace rtiod {

class ControlListener {
public:
    ControlListener(const ServiceConfig& service, const RunDir& run_dir, const shm::Image& image,
                    LoopQueue& to_loop, Log& log);
    ~ControlListener();

    /// Makes the control socket, in the place of any that is there. Throws.
    void listen();
    std::size_t client_count() const {
        return std::ranges::count_if(clients_,
                                     [](const auto& client) { return client.has_value(); });
    }
    bool is_listening() const { return bool{listener_}; }
    /// Serves for `timeout` at most, and returns as soon as one of the `others` is readable.
    void serve(std::initializer_list<int> others, std::chrono::milliseconds timeout);

    /// For a reload: the socket and its clients.
    void carry(Archive& archive, Descriptors& descriptors);
    /// After one: who is in that slot.
    std::optional<Admitted> client_in(std::uint32_t slot) const;

    // From the real-time thread.
    void report_corrupt(std::uint32_t slot) { notify({slot, true}); }
    /// It will not touch that client's memory again.
    void report_vacant(std::uint32_t slot) { notify({slot, false}); }
    void wake_other_readers() {
        readers_to_wake_.store(true, std::memory_order_relaxed);
        wakeup_.signal();
    }

private:
    struct Client {
        enum class Stage {
            greeted,  ///< The real-time thread hears of it once its channel has been pinned.
            seated,
            inherited,  ///< From before a reload. Its channel is a stand-in that only we can see.
        };

        Stage stage = Stage::greeted;
        base::Fd socket;  ///< Closed once the client has gone.
        base::Fd memory;
        base::Fd doorbell;
        std::optional<shm::Channel> channel;
        std::uint32_t uid = 0;
        std::uint32_t pid = 0;
    };
    struct Notice {
        std::uint32_t slot;
        bool corrupt;
    };

    void notify(Notice notice) {
        notices_.push(notice);
        wakeup_.signal();
    }
    void take_notices();
    void wake_readers();
    void admit();
    void seat(std::uint32_t slot);
    static void send_parting_replies(const Client& client);

    const ServiceConfig& service_;
    const RunDir& run_dir_;
    const shm::Image& image_;
    LoopQueue& to_loop_;
    Log& log_;
    base::Fd listener_;
    std::vector<std::optional<Client>> clients_;
    Queue<Notice> notices_;
    std::atomic<bool> readers_to_wake_ = false;
    bool has_told_of_failed_wakes_ = false;
    Wakeup wakeup_;
};

}  // namespace rtiod

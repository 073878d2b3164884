// The io_uring through which the real-time thread does all its I/O and waiting.
#pragma once

#include <sys/socket.h>

#include <memory>
#include <span>

#include "rtio/core/bytes.hpp"
#include "rtio/io/clock.hpp"

struct io_uring;
struct io_uring_sqe;

namespace rtiod {

/// A request that can be under way once at a time, and the member function that takes its result.
class Operation {
public:
    template <auto Handler, class Owner>
    static Operation of(Owner* owner) {
        return {owner,
                [](void* self, int result) { (static_cast<Owner*>(self)->*Handler)(result); }};
    }

    bool pending() const { return pending_; }
    /// For a write: when the kernel had taken its bytes.
    Time written_at() const { return written_at_; }
    /// For a write: it stays queued until write_now() is given that turn, or a later one.
    void hold_until(std::uint64_t turn) { turn_ = turn; }

private:
    friend class Uring;
    Operation(void* owner, void (*handler)(void*, int)) : owner_{owner}, handler_{handler} {}

    void* owner_;
    void (*handler_)(void*, int);
    bool pending_ = false;
    bool cancelled_ = false;

    // Of a write.
    Operation* next_ = nullptr;
    std::uint64_t turn_ = 0;
    int fd_ = -1;
    bool is_socket_ = false;
    Bytes bytes_;
    int result_ = 0;
    Time written_at_ = never;
};

class Uring {
public:
    Uring();
    ~Uring();

    /// On the thread that will use it, and no other. Throws with the cause and the cure.
    void open(unsigned operations);
    void close();

    void read(Operation& operation, int fd, std::span<std::uint8_t> buffer);
    /// Reports, with the mask of poll(2), each time that input arrives. It stays pending meanwhile.
    void watch(Operation& operation, int fd);
    // These two only queue the bytes for write_now().
    void write(Operation& operation, int fd, Bytes bytes);
    void send(Operation& operation, int socket, Bytes bytes);
    /// With a plain system call for each, which takes half the time of a request to the ring. Only
    /// a write that would have to wait is left to the ring. It calls no handler.
    void write_now(std::uint64_t turn);
    /// Runs the handler of the first of those writes that is done. False if none is.
    bool dispatch_written();
    bool has_writes() const { return !to_write_.empty() || !written_.empty(); }
    void connect(Operation& operation, int socket, const sockaddr_storage& peer);
    void accept(Operation& operation, int listener, sockaddr_storage& peer, socklen_t& peer_size);
    /// The operation still completes, with -ECANCELED unless it was too late for that.
    void cancel(Operation& operation);

    /// Submits, then sleeps until something completes or `deadline` comes. Returns a time by which
    /// the kernel has certainly reported all that had happened.
    Time wait(Time deadline);
    /// Whether wait() has done nothing but fail for so long that the ring is of no more use.
    bool is_broken() const { return fatal_error_ != 0; }
    /// Throws with the cause and the cure if it is. Not for the real-time thread.
    void require_unbroken() const;
    /// Whether wait() and dispatch_one() would find anything. Makes no system call.
    bool has_news() const;
    /// Runs the handler of the first operation that has completed. False if none has.
    bool dispatch_one();

private:
    /// First in, first out.
    class Writes {
    public:
        bool empty() const { return first_ == nullptr; }
        void push(Operation& operation) {
            operation.next_ = nullptr;
            (empty() ? first_ : last_->next_) = &operation;
            last_ = &operation;
        }
        Operation& pop() { return *std::exchange(first_, first_->next_); }

    private:
        Operation* first_ = nullptr;
        Operation* last_ = nullptr;
    };

    void queue_write(Operation& operation, int fd, Bytes bytes, bool is_socket);
    void note_failure(int error, Time now);
    io_uring_sqe* next_request();
    static void begin(Operation& operation);
    static void hand_over(io_uring_sqe* request, Operation& operation);

    std::unique_ptr<io_uring> ring_;
    Writes to_write_;
    Writes written_;
    unsigned failures_in_a_row_ = 0;
    Time failing_since_ = never;
    int fatal_error_ = 0;
};

}  // namespace rtiod

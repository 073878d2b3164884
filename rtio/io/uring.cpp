#include "rtio/io/uring.hpp"

#include <liburing.h>
#include <poll.h>

#include <cassert>
#include <cstring>

#include "base/posix.hpp"

namespace rtiod {
namespace {

/// Ttys, sockets and eventfds have no position.
constexpr std::uint64_t no_offset = UINT64_MAX;

/// A shortage in the kernel gets this long to pass. The count tells it from a process that is
/// stopped between two interrupted waits.
constexpr Duration failure_patience = 500ms;
constexpr unsigned least_failures = 100;

std::string_view cure_for(int error) {
    switch (error) {
        case EPERM:
        case EACCES:
            return "it is forbidden here; set the sysctl kernel.io_uring_disabled to 0, or in a "
                   "container allow the io_uring system calls in its seccomp profile";
        case ENOSYS:
            return "use Linux 6.1 or later with CONFIG_IO_URING, or in a container allow the "
                   "io_uring system calls in its seccomp profile";
        case ENOMEM:
            return "raise the limit on locked memory (ulimit -l, or LimitMEMLOCK in the unit)";
        case EAGAIN:
            return "the kernel is short of memory; free some, or raise the service's limit";
        default:
            return "rtiod needs Linux 6.1 or later, and a seccomp profile that allows io_uring";
    }
}

[[noreturn]] void fail(std::string_view doing, int error) {
    throw std::runtime_error{
        fmt::format("cannot {} io_uring: {}; {}", doing, strerrordesc_np(error), cure_for(error))};
}

}  // namespace

Uring::Uring() = default;

Uring::~Uring() {
    close();
}

void Uring::open(unsigned operations) {
    auto ring = std::make_unique<io_uring>();
    // Completions are then processed only when this thread asks for them, never by interrupting it.
    constexpr unsigned deferred =
        IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_TASKRUN_FLAG;
    int result = io_uring_queue_init(operations, ring.get(), deferred);
    if (result == -EINVAL) {
        result = io_uring_queue_init(operations, ring.get(), 0);  // Linux before 6.1.
    }
    if (result < 0) {
        fail("set up", -result);
    }
    ring_ = std::move(ring);
    // A seccomp profile may allow the one system call and deny the other.
    if (result = io_uring_get_events(ring_.get()); result < 0) {
        close();
        fail("wait on", -result);
    }
}

void Uring::close() {
    if (ring_ != nullptr) {
        io_uring_queue_exit(ring_.get());
        ring_.reset();
    }
}

void Uring::read(Operation& operation, int fd, std::span<std::uint8_t> buffer) {
    io_uring_sqe* request = next_request();
    io_uring_prep_read(request, fd, buffer.data(), buffer.size(), no_offset);
    hand_over(request, operation);
}

void Uring::watch(Operation& operation, int fd) {
    io_uring_sqe* request = next_request();
    io_uring_prep_poll_multishot(request, fd, POLLIN | POLLRDHUP);
    hand_over(request, operation);
}

void Uring::write(Operation& operation, int fd, Bytes bytes) {
    queue_write(operation, fd, bytes, false);
}

void Uring::send(Operation& operation, int socket, Bytes bytes) {
    queue_write(operation, socket, bytes, true);
}

void Uring::queue_write(Operation& operation, int fd, Bytes bytes, bool is_socket) {
    begin(operation);
    operation.fd_ = fd;
    operation.is_socket_ = is_socket;
    operation.bytes_ = bytes;
    to_write_.push(operation);
}

void Uring::write_now(std::uint64_t turn) {
    for (Writes queued = std::exchange(to_write_, {}); !queued.empty();) {
        Operation& operation = queued.pop();
        if (operation.turn_ > turn && !operation.cancelled_) {
            to_write_.push(operation);
            continue;
        }
        const Bytes bytes = operation.bytes_;
        const int fd = operation.fd_;
        const ssize_t size = operation.cancelled_   ? (errno = ECANCELED, -1)
                             : operation.is_socket_ ? ::send(fd, bytes.data(), bytes.size(),
                                                             MSG_NOSIGNAL | MSG_DONTWAIT)
                                                    : ::write(fd, bytes.data(), bytes.size());
        operation.result_ = size < 0 ? -errno : static_cast<int>(size);
        operation.written_at_ = read_clock();
        if (operation.result_ != -EAGAIN) {
            written_.push(operation);
            continue;
        }
        io_uring_sqe* request = next_request();
        operation.is_socket_
            ? io_uring_prep_send(request, fd, bytes.data(), bytes.size(), MSG_NOSIGNAL)
            : io_uring_prep_write(request, fd, bytes.data(), bytes.size(), no_offset);
        io_uring_sqe_set_data(request, &operation);
    }
}

bool Uring::dispatch_written() {
    if (written_.empty()) {
        return false;
    }
    Operation& operation = written_.pop();
    operation.pending_ = false;
    operation.handler_(operation.owner_, operation.result_);
    return true;
}

void Uring::connect(Operation& operation, int socket, const sockaddr_storage& peer) {
    io_uring_sqe* request = next_request();
    io_uring_prep_connect(request, socket, reinterpret_cast<const sockaddr*>(&peer), sizeof peer);
    hand_over(request, operation);
}

void Uring::accept(Operation& operation, int listener, sockaddr_storage& peer,
                   socklen_t& peer_size) {
    io_uring_sqe* request = next_request();
    io_uring_prep_accept(request, listener, reinterpret_cast<sockaddr*>(&peer), &peer_size,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
    hand_over(request, operation);
}

void Uring::cancel(Operation& operation) {
    if (operation.pending_ && !std::exchange(operation.cancelled_, true)) {
        io_uring_sqe* request = next_request();
        io_uring_prep_cancel(request, &operation, 0);
        io_uring_sqe_set_data(request, nullptr);
    }
}

Time Uring::wait(Time deadline) {
    const Time entered = read_clock();
    io_uring_cqe* first = nullptr;
    if (deadline <= entered) {
        // A timeout of zero would still arm a timer. This enters the kernel only if there is cause.
        io_uring_submit_and_wait_timeout(ring_.get(), &first, 0, nullptr, nullptr);
        if (io_uring_cq_ready(ring_.get()) == 0 && has_news()) {
            io_uring_submit_and_get_events(ring_.get());
        }
        return entered;
    }
    // The wait's own timeout needs no request to be armed, updated and reaped for each deadline.
    // Being relative, it can make a wake-up late after a stall, but never early.
    const timespec left = base::to_timespec(deadline - entered);
    __kernel_timespec timeout{left.tv_sec, left.tv_nsec};
    const int result = io_uring_submit_and_wait_timeout(ring_.get(), &first, 1, &timeout, nullptr);
    const Time woke = read_clock();
    if (result < 0 && result != -ETIME) {
        note_failure(-result, woke);
        // An interrupted wait has looked for completions. Any other has not.
        return result == -EINTR ? entered : long_ago;
    }
    failures_in_a_row_ = 0;
    const bool punctual = woke >= deadline && woke - deadline < 1ms;
    return punctual && !has_news() ? deadline : entered;
}

void Uring::note_failure(int error, Time now) {
    if (failures_in_a_row_++ == 0) {
        failing_since_ = now;
    }
    if (failures_in_a_row_ >= least_failures && now - failing_since_ >= failure_patience) {
        fatal_error_ = error;
    }
}

void Uring::require_unbroken() const {
    if (is_broken()) {
        fail("wait on", fatal_error_);
    }
}

bool Uring::has_news() const {
    return io_uring_cq_ready(ring_.get()) > 0 ||
           (IO_URING_READ_ONCE(*ring_->sq.kflags) & IORING_SQ_TASKRUN) != 0;
}

bool Uring::dispatch_one() {
    if (io_uring_cq_ready(ring_.get()) == 0) {
        return false;
    }
    io_uring_cqe* completion = nullptr;
    io_uring_peek_cqe(ring_.get(), &completion);
    auto* operation = static_cast<Operation*>(io_uring_cqe_get_data(completion));
    const int result = completion->res;
    const bool more = (completion->flags & IORING_CQE_F_MORE) != 0;
    io_uring_cqe_seen(ring_.get(), completion);
    if (operation != nullptr) {
        operation->pending_ = more;
        if (operation->fd_ >= 0) {
            operation->written_at_ = read_clock();
        }
        operation->handler_(operation->owner_, result);
    }
    return true;
}

io_uring_sqe* Uring::next_request() {
    // The queue has room for every operation and its cancellation at once.
    io_uring_sqe* request = io_uring_get_sqe(ring_.get());
    assert(request != nullptr);
    return request;
}

void Uring::begin(Operation& operation) {
    assert(!operation.pending_);
    operation.pending_ = true;
    operation.cancelled_ = false;
}

void Uring::hand_over(io_uring_sqe* request, Operation& operation) {
    begin(operation);
    io_uring_sqe_set_data(request, &operation);
}

}  // namespace rtiod

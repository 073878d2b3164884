#include "rtio/loop/port.hpp"

#include <poll.h>
#include <sys/ioctl.h>

#include <cstring>

#include "rtio/loop/dial_port.hpp"
#include "rtio/loop/listen_port.hpp"
#include "rtio/loop/tty_port.hpp"

namespace rtiod {
namespace {

/// As much as a tty can hold.
constexpr unsigned most_reads_before_timer = 4096 / Site::read_size;

/// For how long a port that is being given up is still read, since what it holds may be an alarm.
constexpr Duration last_reading = 1s;

constexpr std::string_view not_draining = "the port has stopped taking bytes";

bool is_reset(int result) {
    return result == -ECONNRESET || result == -EPIPE;
}

bool is_transient(int result) {
    return result == -EAGAIN || result == -EINTR;
}

}  // namespace

std::unique_ptr<Port> make_port(const PortContext& context) {
    if (std::holds_alternative<TtySpec>(context.link.port)) {
        return std::make_unique<TtyPort>(context);
    }
    if (std::holds_alternative<ListenSpec>(context.link.port)) {
        return std::make_unique<ListenPort>(context);
    }
    return std::make_unique<DialPort>(context);
}

Port::Port(const PortContext& context)
    : context_{context},
      name_{fmt::format("{}: {}", context.link.name, describe(context.link.port))} {
    const auto* dial = std::get_if<DialSpec>(&context.link.port);
    if (dial != nullptr && dial->telnet != Telnet::off) {
        server_ = std::make_unique<telnet::Client>(*dial, baud_, read_clock());
    }
}

void Port::send(Bytes bytes) {
    if (!is_open()) {
        return;
    }
    if (bytes.size() > output_.capacity() - output_.size()) {
        drop(not_draining);
        return;
    }
    output_.add(bytes);
    if (server_) {
        server_->send(bytes);
        write_for_server();
    } else if (!write_.pending()) {
        start_write();
    }
    heard_since_send_ = false;
}

void Port::set_baud(std::uint32_t baud) {
    baud_ = baud;
    if (server_) {
        server_->set_baud(baud, read_clock());
        write_for_server();
    }
}

std::uint64_t Port::unacknowledged() const {
    int queued = 0;
    return is_open() && ioctl(fd(), TIOCOUTQ, &queued) == 0 ? output_.size() + queued : UINT64_MAX;
}

void Port::on_tick(Time now) {
    // A request that has waited this long is too old to send, and so is any that would follow it.
    ticks_writing_ = write_.pending() ? ticks_writing_ + 1 : 0;
    if (ticks_writing_ > 2) {
        drop(not_draining);
    }
    if (dropping_) {
        finish_drop();
    } else if (is_open()) {
        listen();
        tend_server(now);
    }
    maintain(now);
}

void Port::carry(Archive& archive, Descriptors& descriptors) {
    descriptors.pass(archive, "fd", fd_);
    RTIO_CARRY(archive, retry_at_, baud_, reset_, was_reset_, heard_since_send_, last_problem_,
               backlog_);
    if (server_) {
        archive.carry("server", *server_);
        logged_standing_ =
            archive.is_loading() && server_->is_settled() ? server_->standing() : logged_standing_;
    }
}

void Port::resume(bool link_goes_on) {
    if (!link_goes_on && baud_ != context_.link.baud) {
        set_baud(context_.link.baud);
    }
    // A witness that cannot be asked tells what stands only to a new connection.
    const auto members = link_goes_on ? std::nullopt : context_.link.members();
    if (members && members->announced != 0 && !members->has_roll_call && is_open()) {
        context_.opener.close(context_.id, fd_.release());
    }
    if (!link_goes_on && is_open()) {
        backlog_ = false;
        context_.site.on_open(context_.id, read_clocks());
    }
    listen();
}

void Port::attach(base::Fd fd) {
    if (!is_closed()) {
        if (successor_) {
            context_.opener.close(context_.id, successor_.release());
        }
        successor_ = std::move(fd);
        drop("changing to a new connection");
        return;
    }
    fd_ = std::move(fd);
    heard_since_send_ = true;
    signalled_ = 0;
    if (server_) {
        *server_ = {std::get<DialSpec>(context_.link.port), baud_, read_clock()};
        write_for_server();
    }
    listen();
    context_.site.on_open(context_.id, record(shm::TrafficKind::opened));
}

void Port::drop(std::string_view why) {
    if (is_open()) {
        report_loss(why);
        dropping_ = true;
        read_until_ = read_clock() + last_reading;
        context_.ring.cancel(input_watch_);
        context_.ring.cancel(write_);
    }
}

void Port::complain(std::string_view problem) {
    if (problem != last_problem_.view()) {
        last_problem_ = decltype(last_problem_){problem};
        context_.log.from_realtime(Message::of("{}: {}", name_, problem));
    }
}

/// Asks for a turn if bytes wait, and watches for more. A link that has used up a budget does
/// neither until a later tick.
void Port::listen() {
    if (!is_open()) {
        return;
    }
    if (signalled_ != 0 && !may_read()) {
        context_.ring.cancel(input_watch_);
        return;
    }
    if (signalled_ != 0) {
        ask_for_turn();
    }
    if (!input_watch_.pending()) {
        context_.ring.watch(input_watch_, fd());
    }
}

void Port::ask_for_turn() {
    if (!std::exchange(queued_, true)) {
        context_.readable.push(context_.id);
    }
}

bool Port::may_read() const {
    return !is_closed() && signalled_ != 0 &&
           context_.site.readable_at(context_.id) <= read_clock();
}

void Port::take_turn() {
    queued_ = false;
    if (may_read()) {
        read_once();
    }
    dropping_ ? finish_drop() : listen();
}

bool Port::read_before_timer() {
    if (!may_read() || ++reads_before_timer_ > most_reads_before_timer) {
        reads_before_timer_ = 0;
        return false;
    }
    read_once();
    return true;
}

void Port::start_write() {
    write(write_, fd(), output_);
}

void Port::write_for_server() {
    if (server_->has_overflowed()) {
        drop(not_draining);
    } else if (is_open() && !write_.pending() && !server_->output().empty()) {
        write(write_, fd(), server_->output());
    }
}

void Port::tend_server(Time now) {
    if (!server_ || signalled_ != 0) {
        return;
    }
    server_->on_tick(now);
    write_for_server();
    // Only a change is logged, since a silent line is dialled anew every few seconds.
    if (server_->is_settled() && server_->standing() != logged_standing_) {
        logged_standing_ = server_->standing();
        context_.log.from_realtime(Message::of("{}: {}", name_, logged_standing_.text().view()));
    }
}

void Port::on_server_write(std::size_t count) {
    server_->on_written(count);
    if (!server_->output().empty()) {
        write_for_server();
        return;
    }
    ticks_writing_ = 0;
    if (!output_.empty()) {
        record(shm::TrafficKind::sent, output_, write_.written_at());
        output_.clear();
        tell_sent();
    }
}

/// The next slot counts from the write, however long the zones have worked since.
void Port::tell_sent() const {
    context_.site.on_sent(context_.id, {write_.written_at(), std::chrono::system_clock::now()});
}

void Port::on_input(int events) {
    if (events < 0 && events != -ECANCELED) {
        drop(strerrordesc_np(-events));
    }
    signalled_ |= std::max(events, 0);
    listen();
    if (dropping_) {
        finish_drop();
    }
}

// Not a read request of the ring's. That would have to be renewed after each frame, and a tty that
// is read or polled while empty waits, O_NONBLOCK or not, for the ordinary kernel worker that
// delivers its bytes. Just then that worker is as a rule still busy, having woken us.
void Port::read_once() {
    static_assert(telnet::Client::most_received == Site::read_size);
    const std::size_t room = server_ ? server_->room() : input_.size();
    const ssize_t size = read(fd(), input_.data(), room);
    const int result = size < 0 ? -errno : static_cast<int>(size);
    // A short read has taken all, and the next bytes will be signalled. A hang-up will not be
    // again.
    const bool ended = (signalled_ & (POLLHUP | POLLRDHUP | POLLERR)) != 0;
    if (result <= 0 || (!ended && std::cmp_less(result, room))) {
        signalled_ = 0;
    }
    reset_ = reset_ || is_reset(result);
    Bytes bytes = Bytes{input_}.first(std::max(result, 0));
    if (server_) {
        bytes = server_->receive(bytes);
        write_for_server();
    }
    if (!bytes.empty()) {
        heard_since_send_ = true;
        last_problem_ = dropping_ ? last_problem_ : decltype(last_problem_){};
        context_.site.on_bytes(context_.id, record(shm::TrafficKind::received, bytes), bytes);
    } else if (result > 0) {
        // A read of nothing but telnet's own bytes is charged to the link's budget too.
        context_.site.on_bytes(context_.id, read_clocks(), {});
    } else if (!is_transient(result)) {
        drop(result == 0 || result == -EIO ? "the other end has gone" : strerrordesc_np(-result));
        read_until_ = long_ago;
    }
    if (is_open()) {
        set_backlog(signalled_ != 0);
    }
}

void Port::set_backlog(bool waiting) {
    if (std::exchange(backlog_, waiting) != waiting) {
        context_.site.on_backlog(context_.id, read_clocks(), waiting);
    }
}

void Port::on_write(int result) {
    reset_ = reset_ || is_reset(result);
    if (result < 0 && !is_transient(result)) {
        drop(strerrordesc_np(-result));
    }
    if (dropping_) {
        finish_drop();
        return;
    }
    if (server_) {
        on_server_write(std::max(result, 0));
        return;
    }
    if (result > 0) {
        record(shm::TrafficKind::sent, output_.view().first(result), write_.written_at());
    }
    output_.drop_front(std::max(result, 0));
    if (output_.empty()) {
        ticks_writing_ = 0;
        tell_sent();
    } else {
        start_write();
    }
}

void Port::finish_drop() {
    // The kernel may use our buffers and the descriptor until both operations have completed.
    if (input_watch_.pending() || write_.pending()) {
        return;
    }
    int unread = 0;
    ioctl(fd(), FIONREAD, &unread);
    if (unread > 0 && read_clock() < read_until_) {
        signalled_ |= POLLIN;
        if (may_read()) {
            ask_for_turn();
        }
        return;
    }
    dropping_ = false;
    was_reset_ = std::exchange(reset_, false);
    if (unread > 0) {
        context_.log.from_realtime(
            Message::of("{}: {} bytes were lost unread, and may have held alarms", name_, unread));
    }
    record(shm::TrafficKind::closed);
    output_.clear();
    context_.opener.close(context_.id, fd_.release());
    if (successor_) {
        attach(std::move(successor_));
    } else {
        retry_at_ = read_clock() + retry_pause;
        context_.site.on_close(context_.id, read_clocks());
    }
    set_backlog(false);
}

Now Port::record(shm::TrafficKind kind, Bytes bytes, Time at) const {
    const Now now{at, std::chrono::system_clock::now()};
    shm::record_traffic(context_.traffic,
                        {.time_ns = now.time.time_since_epoch().count(),
                         .link = context_.id,
                         .baud = baud_,
                         .kind = kind},
                        bytes);
    return now;
}

}  // namespace rtiod

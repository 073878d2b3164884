// The real-time thread's side of a link's port: it moves the bytes, and gets the port back when it
// is lost. How a descriptor is come by is each kind's own business.
#pragma once

#include "rtio/io/descriptors.hpp"
#include "rtio/io/telnet/client.hpp"
#include "rtio/io/uring.hpp"
#include "rtio/site/site.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/port_opener.hpp"

namespace rtiod {

struct PortContext {
    Uring& ring;
    Site& site;
    PortOpener& opener;
    Log& log;
    const LinkConfig& link;
    LinkId id;
    shm::TrafficRing traffic;
    Queue<LinkId>& readable;  ///< The ports that await take_turn(). It has a place for each.
};

class Port {
public:
    explicit Port(const PortContext& context);
    virtual ~Port() = default;

    void send(Bytes bytes);
    /// The bytes that have not left a tty, or that a TCP peer has not acknowledged.
    std::uint64_t unacknowledged() const;
    /// Makes one read, and joins `readable` again if there is more.
    void take_turn();
    /// A reply that came in time must not lose to its timer because we were late. So this makes one
    /// read if bytes wait, and returns whether it did. A flood holds up no timer for long.
    bool read_before_timer();
    /// Whether the connection that it last gave up had been reset.
    bool was_reset() const { return was_reset_; }
    void on_tick(Time now);
    virtual void on_opened(const Opened& opened) = 0;
    virtual void suspect() {}
    void hold(std::uint64_t round) { write_.hold_until(round); }
    virtual void set_baud(std::uint32_t baud);
    bool server_takes_baud() const {
        return is_open() && server_ && server_->standing().baud == baud_;
    }

    // For a reload.
    bool is_at_rest() const { return !dropping_ && !write_.pending() && output_.empty(); }
    /// An attempt to open it that is under way is not carried, and begins again.
    virtual void carry(Archive& archive, Descriptors& descriptors);
    /// Once the ring is open. If its link does not go on, that hears of the open port as a new one.
    virtual void resume(bool link_goes_on);

protected:
    static constexpr Duration retry_pause = 400ms;

    /// Called on each tick, to get a descriptor if there is none.
    virtual void maintain(Time now) = 0;
    /// Logs why an open port is being given up.
    virtual void report_loss(std::string_view why) { complain(why); }
    virtual void write(Operation& operation, int fd, Bytes bytes) {
        context_.ring.send(operation, fd, bytes);
    }

    bool is_open() const { return fd_ && !dropping_; }
    /// Neither open, nor still letting go of the last descriptor.
    bool is_closed() const { return !fd_; }
    /// Takes the place of any that is open, without the site seeing the port closed in between.
    void attach(base::Fd fd);
    /// Gives the descriptor up. The site hears of it a moment later, never from within this call.
    void drop(std::string_view why);
    /// Logs a problem, unless it was also the last one.
    void complain(std::string_view problem);
    bool heard_since_send() const { return heard_since_send_; }
    int fd() const { return fd_.get(); }

    PortContext context_;
    Time retry_at_ = long_ago;
    std::uint32_t baud_ = context_.link.baud;

private:
    void listen();
    void ask_for_turn();
    bool may_read() const;
    void read_once();
    void set_backlog(bool waiting);
    void start_write();
    void write_for_server();
    void tend_server(Time now);
    void on_server_write(std::size_t count);
    void on_input(int events);
    void on_write(int result);
    void tell_sent() const;
    void finish_drop();
    /// Returns the time that it was recorded under.
    Now record(shm::TrafficKind kind, Bytes bytes = {}, Time at = read_clock()) const;

    std::string name_;
    base::Fd fd_;
    base::Fd successor_;
    bool dropping_ = false;
    bool reset_ = false;
    bool was_reset_ = false;
    Time read_until_ = long_ago;  ///< While it is being dropped.
    bool heard_since_send_ = true;
    Text<240> last_problem_;

    Operation input_watch_ = Operation::of<&Port::on_input>(this);
    int signalled_ = 0;  ///< The events of poll(2) that no read has dealt with yet.
    bool queued_ = false;
    bool backlog_ = false;
    unsigned reads_before_timer_ = 0;
    std::array<std::uint8_t, Site::read_size> input_{};

    Operation write_ = Operation::of<&Port::on_write>(this);
    Buffer<telnet::Client::most_sent> output_;  ///< The line's own bytes.
    unsigned ticks_writing_ = 0;

    /// Stands between the socket and the line's bytes, if the port is a serial server.
    std::unique_ptr<telnet::Client> server_;
    telnet::Standing logged_standing_;
};

std::unique_ptr<Port> make_port(const PortContext& context);

}  // namespace rtiod

// One request and its reply at a time, on a half-duplex line: waking, the two windows, packets and
// their acknowledgements. It also takes the alerts that readers send unasked.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/star/config.hpp"

namespace rtiod::star {

/// T_RLSC: from the last bit of a request to the start of its reply.
constexpr Duration reply_window = 50ms;
/// T_ACK: from the last byte of a packet to the first of our acknowledgement.
constexpr Duration ack_window = 50ms;
constexpr std::size_t max_transfer_size = 255 * max_packet_payload;

struct Request {
    std::uint16_t address = 0;
    std::uint8_t code = 0;
    Buffer<max_data_size> data;
    bool wake = false;
    Time send_by = never;
    /// A reply may come from here as well, as after a change of address.
    std::optional<std::uint16_t> also_from;

    bool expects_reply() const;
    bool expects_packets() const { return code == get_results || code == get_burst; }
    void carry(Archive& archive) {
        RTIO_CARRY(archive, address, code, data, wake, send_by, also_from);
    }
};

struct Response {
    enum class Kind {
        reply,
        error,    ///< The reader answered with `error`.
        sent,     ///< No reply was expected.
        silence,  ///< For this, an error and the next, `data` has the packets that came before.
        garbled,  ///< Its frames were sound, but made no sense.
        unsent,   ///< The line was never free in time.
    };

    Kind kind;
    Bytes status;
    Bytes data;  ///< The records of packets stay valid until the next request begins.
    std::uint8_t error = 0;

    bool answered() const {
        return kind == Kind::reply || kind == Kind::error || kind == Kind::garbled;
    }
};

class Exchange {
public:
    class Owner {
    public:
        virtual void on_response(Time now, const Request& request, const Response& response) = 0;
        /// It is acknowledged after this call.
        virtual void on_alert(Time now, std::uint16_t address, const SealRecord& record) = 0;

    protected:
        ~Owner() = default;
    };

    Exchange(const Config& config, const Host& host, Owner& owner);

    /// Nullopt until a reader has answered.
    std::optional<Dialect> dialect() const { return dialect_; }
    std::uint32_t baud() const { return baud_; }
    void set_baud(Time now, std::uint32_t baud);
    bool idle() const { return step_ == Step::idle; }
    /// Whether the request under way has been handed to the port.
    bool on_wire() const { return step_ == Step::sending || step_ == Step::awaiting; }

    /// One response follows, never from within this call. `guess` is used while no dialect is
    /// known.
    void begin(Time now, const Request& request, Dialect guess);
    /// Drops the request under way without a response.
    void clear();

    void on_bytes(Time now, Bytes bytes);
    void on_sent(Time now);
    void on_timer(Time now);
    Time deadline() const;

    bool is_at_rest() const { return idle() && acks_.empty() && writing_ == 0; }
    /// Only at rest.
    void carry(Archive& archive);

private:
    enum class Step { idle, to_wake, waking, to_send, sending, awaiting };
    struct Ack {
        std::uint16_t address;
        std::uint8_t code;
        Dialect dialect;
        Time owed_since;
    };

    void take_frame(Time now, const Frame& frame);
    void take_alert(Time now, const Frame& frame);
    void take_stray(Time now, const Frame& frame);
    void take_reply(Time now, const Frame& frame);
    void take_packet(Time now, Bytes status, Bytes data);
    void take_bursts(Time now, bool quiet_ones_too);
    std::optional<PacketHeader> read_header(Bytes data);
    bool is_awaited(const Frame& frame) const;
    void on_line_quiet(Time now);
    void on_window_closed(Time now);
    bool ask_again();
    void owe(std::uint16_t address, std::uint8_t code, Dialect dialect);
    void pump(Time now);
    void transmit(Bytes bytes);
    void respond(Time now, const Response& response);
    void publish_dialect(bool found);
    bool arriving() const { return decoder_.in_frame() || noisy_; }
    Time quiet_at() const;

    const Config& config_;
    const Host& host_;
    Owner& owner_;
    std::uint32_t baud_;
    std::optional<Dialect> dialect_;
    std::optional<HeaderOrder> header_order_;
    bool has_seen_error_bit_ = false;

    Decoder decoder_;
    Time last_byte_ = long_ago;
    Time frame_began_ = long_ago;
    bool noisy_ = false;    ///< What is arriving is no frame, or a damaged one.
    bool damaged_ = false;  ///< There has been such since we last sent.

    std::size_t writing_ = 0;  ///< The size of what the port has not confirmed yet.
    Time wire_free_ = long_ago;
    Time next_request_ = long_ago;
    Bounded<Ack, 8> acks_;
    Time ack_owed_since_ = never;

    Step step_ = Step::idle;
    Request request_;
    Dialect request_dialect_;
    Time give_up_ = never;
    Time window_closes_ = never;
    Time window_limit_ = never;
    bool acking_alert_ = false;
    bool overtime_ = false;  ///< The window has closed on a frame that began inside it.
    unsigned repeats_ = 0;
    PacketHeader last_packet_;
    Buffer<max_transfer_size> transfer_;
    std::size_t bursts_taken_ = 0;  ///< So many of its bytes have been handed on as alerts.
};

}  // namespace rtiod::star

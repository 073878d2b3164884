// A TCP connection that we make: to a serial server, or to the first of some hosts that answers.
#pragma once

#include "rtio/io/tcp.hpp"
#include "rtio/loop/port.hpp"

namespace rtiod {

class DialPort final : public Port {
public:
    explicit DialPort(const PortContext& context)
        : Port{context}, spec_{std::get<DialSpec>(context.link.port)}, hosts_(spec_.hosts.size()) {}

    void on_opened(const Opened& opened) override;
    void suspect() override;
    void carry(Archive& archive, Descriptors& descriptors) override;

private:
    /// One try of a host goes through all its addresses, beginning with the last that worked.
    struct HostState {
        /// Moves on from an address that has failed. False if that ends the try.
        bool next_address();

        unsigned address = 0;  ///< Modulo `addresses`.
        unsigned addresses = 1;
        unsigned failed = 0;  ///< Addresses, in this try.
        Text<240> first_problem;
        bool hangs_up = false;  ///< It has been logged, and no connection has lasted since.

        void carry(Archive& archive) { RTIO_CARRY(archive, address, addresses, hangs_up); }
    };

    void maintain(Time now) override;
    void report_loss(std::string_view why) override;
    void note_lasting();
    void dial(unsigned host);
    void on_connect(int result);
    void take_over(Time now);
    void fail(std::string_view problem);
    void count_failure();

    const DialSpec& spec_;
    PeerWatch watch_{spec_.ack_timeout};
    std::vector<HostState> hosts_;
    unsigned host_ = 0;  ///< The one in use, or next to be tried.
    unsigned failures_in_a_row_ = 0;
    Time attached_at_ = never;
    Time return_at_ = never;

    std::optional<unsigned> dialling_;
    base::Fd socket_;
    sockaddr_storage peer_{};
    Operation connect_ = Operation::of<&DialPort::on_connect>(this);
    Time give_up_at_ = never;
    Time proven_at_ = never;
};

}  // namespace rtiod

#include <unistd.h>

#include <iceoryx_posh/popo/publisher.hpp>
#include <iceoryx_posh/popo/subscriber.hpp>
#include <iceoryx_posh/runtime/posh_runtime.hpp>
#include <optional>

#include "bench/transport.hpp"

namespace bench {
namespace {

class Iceoryx final : public Transport {
public:
    void open_sender() override {
        iox::runtime::PoshRuntime::initRuntime("rtio-bench-sender");
        publisher_.emplace(topic_);
    }
    void open_receiver() override {
        iox::runtime::PoshRuntime::initRuntime("rtio-bench-receiver");
        subscriber_.emplace(topic_);
    }
    void send() override {
        publisher_->loan().and_then([this](auto& sample) {
            sample->fill(++sent_);
            sample.publish();
        });
    }
    bool poll() override {
        const auto sample = subscriber_->take();
        return !sample.has_error() && sample.value()->back() != 0;
    }

private:
    using Message = std::array<std::uint64_t, 8>;

    iox::capro::ServiceDescription topic_{"rtio", "bench", "event"};
    std::optional<iox::popo::Publisher<Message>> publisher_;
    std::optional<iox::popo::Subscriber<Message>> subscriber_;
    std::uint64_t sent_ = 0;
};

}  // namespace

std::unique_ptr<Transport> make_iceoryx() {
    return std::make_unique<Iceoryx>();
}

}  // namespace bench

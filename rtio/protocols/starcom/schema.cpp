#include "rtio/protocols/starcom/schema.hpp"

#include "rtio/core/arguments.hpp"
#include "rtio/protocols/starcom/codec.hpp"

namespace rtiod::starcom {

shm::Schema host_schema() {
    const shm::Argument hex = required(hex_argument("hex", 1, max_sent_size, "the frame's data"));
    return link_schema("starcom",
                       {message_field("raw", max_received_size), alarm(flag_field("overflow"))},
                       {{"raw", "send any message", {hex}, true}});
}

shm::Schema input_schema() {
    return {std::string{input_schema_name}, {alarm(flag_field(""))}};
}

}  // namespace rtiod::starcom

#include "rtio/protocols/starcom/schema.hpp"

#include "rtio/core/arguments.hpp"
#include "rtio/protocols/starcom/codec.hpp"

namespace rtiod::starcom {

shm::Schema host_schema() {
    const shm::Argument hex = required(hex_argument("hex", 1, max_sent_size, "the frame's data"));
    return link_schema("starcom", {message_field("raw", max_received_size)},
                       {{"raw", "send any message", {hex}, true}});
}

MemberSpec input_members(const std::string& link, std::uint32_t limit) {
    return {.noun = "input",
            .folder = "in",
            .schema = {"starcom-input", {alarm(flag_field(""))}},
            .key = {{0, UINT16_MAX}},
            .limit = limit,
            .announced = all_fields,
            .witnesses = {link}};
}

}  // namespace rtiod::starcom

#include "tests/protocols/beam/schema.hpp"

namespace rtiod::beam {

shm::Schema controller_schema() {
    return link_schema("beam", {}, {});
}

MemberSpec barrier_members(const std::string& link, std::uint32_t limit) {
    return {.noun = "barrier",
            .schema = {"beam-barrier", {alarm(flag_field("broken"))}},
            .key = {{0, UINT8_MAX}},
            .limit = limit,
            .announced = all_fields,
            .witnesses = {link},
            .summaries = {{"alarm", broken}}};
}

}  // namespace rtiod::beam

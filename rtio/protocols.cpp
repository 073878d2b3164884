// The list of the protocols that have one kind of part. Meson compiles this once for each kind,
// from what rtio/protocols/meson.build registers:
//   -DRTIO_PART=probe_part -DRTIO_PART_TYPE=ProbePart -DRTIO_PROTOCOLS=EACH(ipp)EACH(star)...
#include <array>

#include "rtio/core/protocol.hpp"

namespace rtiod {

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a namespace.
#define EACH(kind)                         \
    namespace kind {                       \
    extern const RTIO_PART_TYPE RTIO_PART; \
    }
RTIO_PROTOCOLS
#undef EACH

template <>
std::span<const Registered<RTIO_PART_TYPE>> registered() {
#define EACH(kind) Registered<RTIO_PART_TYPE>{#kind, &kind::RTIO_PART},
    static constexpr std::array all{RTIO_PROTOCOLS};
    return all;
}
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace rtiod

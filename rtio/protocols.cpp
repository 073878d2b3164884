// The protocols that rtiod speaks. A new one is a folder and a line here.
#include <array>

#include "rtio/protocols/ipp/config.hpp"
#include "rtio/protocols/panel/config.hpp"
#include "rtio/protocols/star/config.hpp"
#include "rtio/protocols/starcom/config.hpp"

namespace rtiod {

std::span<const Protocol> protocols() {
    static constexpr std::array all{
        Protocol{"ipp", ipp::read_config},
        Protocol{"star", star::read_config},
        Protocol{"panel", panel::read_config},
        Protocol{"starcom", starcom::read_config},
    };
    return all;
}

}  // namespace rtiod

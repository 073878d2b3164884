// The protocols that rtiod speaks. A new one is a folder and a line here.
#include <array>

#include "rtio/ipp/config.hpp"
#include "rtio/panel/config.hpp"
#include "rtio/star/config.hpp"
#include "rtio/starcom/config.hpp"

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

// abidiff reaches a type only through an exported function. These pass between librtio and its
// programs without appearing in any signature, so here they get one.
#include <rtio/rtio.h>

#include <rtio/client.hpp>

enum class WatchFlag : unsigned { commands = RTIO_WATCH_COMMANDS };

rtio::Error::Kind thrown(const rtio::Error& error) {
    return error.kind();
}

unsigned passed_as_a_number(WatchFlag flag) {
    return static_cast<unsigned>(flag);
}

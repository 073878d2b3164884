// Lets the ordinary threads catch up, since virtual time would run away from them.
#pragma once

namespace bench {

/// Returns once every other thread of the process is waiting for work. Throws if one never does.
void await_other_threads();

}  // namespace bench

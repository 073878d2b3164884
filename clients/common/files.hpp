// The small files that a client keeps for its next start.
#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace clients {

/// The unit's $STATE_DIRECTORY; or else `program` under $XDG_STATE_HOME or ~/.local/state.
std::string default_state_dir(std::string_view program);

/// A crash leaves the old file or the new one, whole. `prepare` may give the new one, which is
/// still empty, another owner or mode than 0640. Throws std::system_error.
void replace_file(const std::string& path, std::string_view text,
                  const std::function<void(int file)>& prepare = {});

}  // namespace clients

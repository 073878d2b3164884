#include "clients/common/files.hpp"

#include <fcntl.h>

#include "base/posix.hpp"

namespace clients {

using rtio::base::check;

std::string default_state_dir(std::string_view program) {
    const auto variable = [](const char* name) {
        const char* const value = std::getenv(name);
        return std::string{value != nullptr ? value : ""};
    };
    if (const std::string own = variable("STATE_DIRECTORY"); !own.empty()) {
        return own.substr(0, own.find(':'));
    }
    const std::string base = variable("XDG_STATE_HOME");
    return (base.empty() ? variable("HOME") + "/.local/state" : base) + "/" + std::string{program};
}

void replace_file(const std::string& path, std::string_view text,
                  const std::function<void(int file)>& prepare) {
    const std::string draft = path + ".new";
    const rtio::base::Fd file{check(
        open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0640), draft)};
    if (prepare) {
        prepare(file.get());
    }
    while (!text.empty()) {
        text.remove_prefix(check(write(file.get(), text.data(), text.size()), draft));
    }
    check(fdatasync(file.get()), draft);
    check(rename(draft.c_str(), path.c_str()), path);
}

}  // namespace clients

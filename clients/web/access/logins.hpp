// Who is logged in. It knows each token by its digest alone, and reads no clock and no file.
#pragma once

#include <chrono>
#include <map>
#include <string>
#include <utility>

namespace web {

class Logins {
public:
    /// The time of day, since a login outlasts a reboot.
    using Time = std::chrono::system_clock::time_point;

    /// A further one ends the one that has been unused for longest.
    static constexpr std::size_t most_per_user = 64;

    /// A login ends when it has not been used for `idle_limit`.
    explicit Logins(std::chrono::milliseconds idle_limit) : idle_limit_{idle_limit} {}

    void open(const std::string& digest, const std::string& fingerprint, Time now);
    void close(const std::string& digest);
    /// The fingerprint of its user; empty if there is no such login, or no longer.
    std::string use(const std::string& digest, Time now);

    /// docs/formats.md has the form. Returns false for a text that does not have it.
    bool load(const std::string& text);
    std::string stored_form();
    /// Whether the last stored_form() is out of date by enough to matter.
    bool needs_storing() const { return needs_storing_; }

private:
    struct Login {
        std::string fingerprint;
        Time used;
        Time used_as_stored;
    };

    std::chrono::milliseconds idle_limit_;
    std::map<std::string, Login> logins_;
    bool needs_storing_ = false;
};

}  // namespace web

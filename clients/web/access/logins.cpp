#include "clients/web/access/logins.hpp"

#include <fmt/core.h>

#include <sstream>

namespace web {
namespace {

constexpr std::string_view head = "rtio-web logins 1";
using std::chrono::system_clock;

}  // namespace

void Logins::open(const std::string& digest, const std::string& fingerprint, Time now) {
    std::erase_if(logins_,
                  [&](const auto& entry) { return now - entry.second.used > idle_limit_; });
    std::multimap<Time, std::string> theirs;
    for (const auto& [known, login] : logins_) {
        if (login.fingerprint == fingerprint) {
            theirs.emplace(login.used, known);
        }
    }
    if (theirs.size() >= most_per_user) {
        close(theirs.begin()->second);
    }
    logins_[digest] = {fingerprint, now, now};
    needs_storing_ = true;
}

void Logins::close(const std::string& digest) {
    needs_storing_ = logins_.erase(digest) > 0 || needs_storing_;
}

std::string Logins::use(const std::string& digest, Time now) {
    const auto found = logins_.find(digest);
    if (found == logins_.end() || now - found->second.used > idle_limit_) {
        close(digest);
        return "";
    }
    Login& login = found->second;
    login.used = now;
    needs_storing_ |= std::chrono::abs(now - login.used_as_stored) > idle_limit_ / 20;
    return login.fingerprint;
}

bool Logins::load(const std::string& text) {
    std::istringstream file{text};
    if (std::string line; !std::getline(file, line) || line != head) {
        return false;
    }
    std::string digest;
    std::string fingerprint;
    for (std::uint32_t seconds = 0; file >> digest >> fingerprint >> seconds;) {
        const Time used = system_clock::from_time_t(seconds);
        logins_[digest] = {fingerprint, used, used};
    }
    return file.eof();
}

std::string Logins::stored_form() {
    std::string text = fmt::format("{}\n", head);
    for (auto& [digest, login] : logins_) {
        login.used_as_stored = login.used;
        text += fmt::format("{} {} {}\n", digest, login.fingerprint,
                            system_clock::to_time_t(login.used));
    }
    needs_storing_ = false;
    return text;
}

}  // namespace web

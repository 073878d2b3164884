// Logging in and out: the users file, the throttle and the logins, joined to requests.
#pragma once

#include "clients/web/access/logins.hpp"
#include "clients/web/access/origin.hpp"
#include "clients/web/access/throttle.hpp"
#include "clients/web/access/users.hpp"
#include "clients/web/http/worker.hpp"
#include "clients/web/watched_file.hpp"

namespace web {

class Accounts {
public:
    struct Options {
        std::string users_file;
        std::string state_dir;
        std::chrono::milliseconds idle_limit{};
        std::uint16_t port = 0;  ///< It keeps two consoles of one computer apart.
    };

    /// Throws UsageError if the users file is wrong.
    Accounts(Loop& loop, const Options& options, Reach reach);

    void log_in(const Request& request, const std::shared_ptr<Exchange>& exchange);
    Response log_out(const Request& request);
    /// What stands for the request's login in user_of().
    std::string login_of(const Request& request) const;
    /// Null if that login has ended. It counts as a use, and lasts until the loop's next task.
    const User* user_of(const std::string& login);

private:
    struct Attempt {
        std::string password;
        std::weak_ptr<Exchange> exchange;
    };
    using Lane = Throttle<Attempt>::Key;

    void load_logins();
    void store_logins();
    void check_next();
    void conclude(const Lane& lane, const std::weak_ptr<Exchange>& exchange,
                  const std::optional<User>& proven);
    Response with_cookie(std::string body, const std::string& token) const;

    Loop& loop_;
    Reach reach_;
    std::string cookie_name_;
    std::string logins_file_;
    std::vector<User> users_;
    WatchedFile users_file_;
    /// Checked for a name that nobody has, so that the time taken does not tell which names exist.
    User nobody_;
    Logins logins_;
    Throttle<Attempt> throttle_;
    bool is_checking_ = false;
    std::atomic<bool> is_storing_ = false;
    clients::ProblemLog disk_problems_;  ///< The disk's thread has it.
    Worker hasher_{loop_, 1, 1};
    Worker disk_{loop_, 1, 1};
    Loop::Subscription looking_;
};

}  // namespace web

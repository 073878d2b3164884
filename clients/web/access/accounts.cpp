#include "clients/web/access/accounts.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "base/toml/text_file.hpp"
#include "clients/common/files.hpp"
#include "clients/common/words.hpp"
#include "clients/web/access/secrets.hpp"

namespace web {

using namespace std::chrono_literals;
using std::chrono::system_clock;

Accounts::Accounts(Loop& loop, const Options& options, Reach reach)
    : loop_{loop},
      reach_{std::move(reach)},
      cookie_name_{fmt::format("rtio_login_{}", options.port)},
      logins_file_{fmt::format("{}/logins-{}", options.state_dir, options.port)},
      users_file_{options.users_file,
                  [this](const std::string& path) {
                      users_ = parse_users(path, rtio::config::read_file(path));
                      if (users_.empty()) {
                          clients::log(path + " has no user; add one with `rtio-web user add`");
                      }
                  }},
      nobody_{.password_hash = hash_password(new_token())},
      logins_{options.idle_limit} {
    load_logins();
    looking_ = loop.every(250ms, [this] {
        users_file_.look();
        store_logins();
    });
}

void Accounts::load_logins() {
    try {
        if (std::filesystem::exists(logins_file_) &&
            !logins_.load(rtio::config::read_file(logins_file_))) {
            throw std::runtime_error{logins_file_ + ": is damaged, or of a later version"};
        }
    } catch (const std::exception& error) {
        clients::log(std::string{error.what()} + "; users will have to log in again");
    }
}

/// If the disk's thread is behind, a later call stores all that has changed by then.
void Accounts::store_logins() {
    if (!logins_.needs_storing() || is_storing_.exchange(true)) {
        return;
    }
    disk_.submit([this, text = logins_.stored_form()] {
        try {
            std::filesystem::create_directories(std::filesystem::path{logins_file_}.parent_path());
            clients::replace_file(logins_file_, text);
            disk_problems_.clear("logins are stored again");
        } catch (const std::exception& error) {
            // What is there may have a login that has ended since.
            unlink(logins_file_.c_str());
            disk_problems_.report(fmt::format(
                "{}; logins will not outlast a restart; see --state-dir", error.what()));
        }
        is_storing_ = false;
    });
}

void Accounts::log_in(const Request& request, const std::shared_ptr<Exchange>& exchange) {
    const auto body = nlohmann::json::parse(request.body, nullptr, false);
    const auto text = [&body](const char* key) {
        if (!body.contains(key) || !body[key].is_string() ||
            body[key].get_ref<const std::string&>().size() > max_password_size) {
            throw Refusal{400, fmt::format(R"(send {{"user":"…","password":"…"}}, each of at most )"
                                           "{} bytes",
                                           max_password_size)};
        }
        return body[key].get<std::string>();
    };
    const Lane lane{reach_.address_of(request), text("user").substr(0, 80)};
    if (!throttle_.admit(lane, {text("password"), exchange}, Clock::now())) {
        throw Refusal{429, "too many attempts to log in are waiting; try again in a moment"};
    }
    check_next();
}

void Accounts::check_next() {
    auto next = is_checking_ ? std::nullopt : throttle_.take(Clock::now());
    if (!next) {
        return;
    }
    is_checking_ = true;
    const auto known = std::ranges::find(users_, next->first.name, &User::name);
    hasher_.submit([this, lane = next->first, attempt = std::move(next->second),
                    user = known != users_.end() ? *known : nobody_] {
        const bool is_right = matches_hash(attempt.password, user.password_hash);
        loop_.post([=, this, exchange = attempt.exchange] {
            conclude(lane, exchange, is_right ? std::optional{user} : std::nullopt);
        });
    });
}

void Accounts::conclude(const Lane& lane, const std::weak_ptr<Exchange>& exchange,
                        const std::optional<User>& proven) {
    Response response = Response::error(401, "the name or the password is wrong");
    if (proven) {
        const std::string token = new_token();
        logins_.open(digest_of(token), proven->fingerprint, system_clock::now());
        store_logins();
        response = with_cookie(fmt::format("{{\"user\":{},\"role\":{}}}\n", json_text(proven->name),
                                           json_text(proven->role_name())),
                               token);
    }
    // A name that nobody has may be a password, typed into the wrong field.
    const bool is_known = std::ranges::count(users_, lane.name, &User::name) > 0;
    clients::log(fmt::format("{} {} from {}",
                             is_known ? clients::in_quotes(lane.name) : "an unknown user",
                             proven ? "logged in" : "failed to log in", lane.address));
    // A failure is told once its pause is over, so that a person's next try never waits.
    loop_.at(throttle_.finish(lane, proven.has_value(), Clock::now()), [=, this] {
        if (const auto open = exchange.lock()) {
            open->answer(response);
        }
        check_next();
    });
    is_checking_ = false;
    check_next();
}

Response Accounts::log_out(const Request& request) {
    logins_.close(login_of(request));
    store_logins();
    return with_cookie("{}\n", "");
}

/// The browser keeps it for as long as it will. When a login ends is decided here.
Response Accounts::with_cookie(std::string body, const std::string& token) const {
    Response response = Response::json(std::move(body));
    response.headers.emplace_back(
        "Set-Cookie",
        fmt::format("{}={}; Path=/; Max-Age={}; HttpOnly; SameSite=Strict{}", cookie_name_, token,
                    token.empty() ? 0 : std::chrono::seconds{std::chrono::days{400}}.count(),
                    reach_.is_secure() ? "; Secure" : ""));
    return response;
}

std::string Accounts::login_of(const Request& request) const {
    return digest_of(request.cookie(cookie_name_));
}

const User* Accounts::user_of(const std::string& login) {
    const auto user =
        std::ranges::find(users_, logins_.use(login, system_clock::now()), &User::fingerprint);
    if (user == users_.end()) {
        logins_.close(login);
        return nullptr;
    }
    return &*user;
}

}  // namespace web

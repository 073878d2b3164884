#include "clients/web/routes.hpp"

#include <fmt/core.h>

#include "base/toml/text_file.hpp"
#include "clients/web/access/secrets.hpp"
#include "clients/web/page_files.hpp"
#include "clients/web/site/history.hpp"
#include "clients/web/site/readings.hpp"

namespace web {
namespace {

constexpr std::size_t max_paths = 64;

std::string_view type_of(std::string_view file) {
    return file.ends_with(".js") ? "javascript" : file.ends_with(".css") ? "css" : "html";
}

std::string_view method_for(std::string_view path) {
    return path == "/api/login" || path == "/api/logout" || path == "/api/commands" ? "POST"
                                                                                    : "GET";
}

std::vector<std::string> paths_in(const Request& request) {
    if (request.query.count("path") > max_paths) {
        throw Refusal{400, fmt::format("a request may name {} paths at most", max_paths)};
    }
    return request.all("path");
}

}  // namespace

Routes::Routes(Loop& loop, Options options)
    : options_{std::move(options)},
      feeds_{loop, options_.run_dir},
      screens_{loop, options_.run_dir},
      commands_{loop, options_.run_dir, options_.allowances},
      reader_{loop, 1, 128},
      historian_{loop, 1, 8} {
    for (const auto& [name, content] : page_files()) {
        page_[fmt::format("/{}", name == "index.html" ? "" : name)] = {
            .type = fmt::format("text/{}; charset=utf-8", type_of(name)),
            .body = {std::make_shared<const std::string>(content)}};
        page_version_ = digest_of(page_version_ + std::string{content});
    }
    if (!options_.accounts.users_file.empty()) {
        accounts_.emplace(loop, options_.accounts, options_.reach);
    }
    if (!options_.plan.empty()) {
        plan_file_.emplace(options_.plan, [this](const std::string& path) { load_plan(path); });
        looking_ = loop.every(std::chrono::seconds{1}, [this] { plan_file_->look(); });
    }
}

void Routes::load_plan(const std::string& path) {
    Plan plan = Plan::parse(path, rtio::config::read_file(path));
    for (const std::string& warning : plan.warnings) {
        clients::log("warning: " + warning);
    }
    plan_ = std::make_shared<const std::string>(std::exchange(plan.tree, {}));
    screens_.show_plan(std::make_shared<const Plan>(std::move(plan)));
}

void Routes::handle(const Request& request, const std::shared_ptr<Exchange>& exchange) {
    options_.reach.check(request);
    if (const std::string_view method = method_for(request.path); request.method != method) {
        Response refusal = Response::error(405, fmt::format("this route takes only {}", method));
        refusal.headers.emplace_back("Allow", method);
        exchange->answer(refusal);
    } else if (const auto file = page_.find(request.path); file != page_.end()) {
        exchange->answer(file->second);
    } else if (request.path == "/api/login") {
        if (!accounts_) {
            throw Refusal{403, "this console has no logins, since it was started without --users"};
        }
        accounts_->log_in(request, exchange);
    } else if (request.path.starts_with("/api/")) {
        handle_api(request, exchange);
    } else {
        throw Refusal{404, "there is no such page"};
    }
}

void Routes::handle_api(const Request& request, const std::shared_ptr<Exchange>& exchange) {
    const User* const user = accounts_ ? accounts_->user_of(accounts_->login_of(request)) : nullptr;
    if (accounts_ && user == nullptr) {
        throw Refusal{401, "log in first"};
    }
    const std::string_view route = std::string_view{request.path}.substr(std::strlen("/api/"));
    if (route == "points") {
        reader_.answer(exchange, [this, paths = paths_in(request)] {
            return read_points(options_.run_dir, paths);
        });
    } else if (route == "events") {
        feeds_.join(paths_in(request), listener(request, exchange, user));
    } else if (route == "commands") {
        commands_.send(request, user, exchange);
    } else if (route == "logout" && accounts_) {
        exchange->answer(accounts_->log_out(request));
    } else if (route == "console") {
        screens_.join(listener(request, exchange, user), hello(user));
    } else if (route == "health") {
        reader_.answer(exchange, [this, open = request.all("link")] {
            return read_health(options_.run_dir, open);
        });
    } else if (route == "plan" && plan_ != nullptr) {
        exchange->answer({.body = {plan_}});
    } else if (route == "history" || route == "history.csv") {
        if (options_.journal.empty()) {
            throw Refusal{404, "there is no history, since rtio-web was started without --journal"};
        }
        historian_.answer(exchange, [this, request, as_csv = route != "history"] {
            return read_history(options_.journal, request, as_csv);
        });
    } else {
        throw Refusal{404, "there is no such route"};
    }
}

std::string Routes::hello(const User* user) const {
    return fmt::format(R"({{"user":{},"role":{},"page":"{}"}})",
                       json_text(user != nullptr ? user->name : ""),
                       json_text(user != nullptr ? user->role_name() : "viewer"), page_version_);
}

Listener Routes::listener(const Request& request, const std::shared_ptr<Exchange>& exchange,
                          const User* user) {
    if (user == nullptr) {
        return {exchange, [] { return true; }};
    }
    // A new role ends the stream too, so that the page learns of it.
    return {exchange, [this, login = accounts_->login_of(request), role = user->role] {
                const User* const now = accounts_->user_of(login);
                return now != nullptr && now->role == role;
            }};
}

}  // namespace web

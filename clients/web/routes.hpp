// Which request gets which answer, and who may ask.
#pragma once

#include "clients/web/access/accounts.hpp"
#include "clients/web/site/commands.hpp"
#include "clients/web/site/feeds.hpp"
#include "clients/web/site/screens.hpp"

namespace web {

struct Options {
    std::string run_dir;
    std::string journal;  ///< Empty for none, as are the plan and the users file.
    std::string plan;
    Accounts::Options accounts;
    Reach reach;
    std::vector<Allowance> allowances;
};

class Routes {
public:
    /// Throws UsageError if a file is wrong.
    Routes(Loop& loop, Options options);

    void handle(const Request& request, const std::shared_ptr<Exchange>& exchange);

private:
    void handle_api(const Request& request, const std::shared_ptr<Exchange>& exchange);
    void load_plan(const std::string& path);
    std::string hello(const User* user) const;
    Listener listener(const Request& request, const std::shared_ptr<Exchange>& exchange,
                      const User* user);

    Options options_;
    std::map<std::string, Response> page_;
    std::string page_version_;
    std::optional<Accounts> accounts_;
    Feeds feeds_;
    Screens screens_;
    Commands commands_;
    Text plan_;
    std::optional<WatchedFile> plan_file_;
    Loop::Subscription looking_;
    Worker reader_;
    Worker historian_;
};

}  // namespace web

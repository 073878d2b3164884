// /api/commands: what an operator may send, and sending it under their name.
#pragma once

#include "clients/web/access/users.hpp"
#include "clients/web/http/worker.hpp"

namespace web {

/// One `--allow TARGET:COMMAND`.
struct Allowance {
    /// Throws UsageError.
    static Allowance parse(const std::string& text);

    std::string target;  ///< With all that is below it.
    std::string command;
};

class Commands {
public:
    Commands(Loop& loop, std::string run_dir, std::vector<Allowance> allowances);

    /// `user` is null on a console without users. Throws Refusal.
    void send(const Request& request, const User* user, const std::shared_ptr<Exchange>& exchange);

private:
    std::string run_dir_;
    std::vector<Allowance> allowances_;
    // A radio command may take many seconds, and must not hold up an acknowledgement.
    Worker for_zones_;
    Worker for_devices_;
};

}  // namespace web

#include "clients/web/site/commands.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "clients/common/program.hpp"

namespace web {
namespace {

using Json = nlohmann::json;

struct Command {
    std::string target;
    std::string name;
    rtio::Arguments arguments;

    bool works_a_zone() const {
        return target.starts_with("zone/") &&
               (name == "ack" || name == "silence" || name == "bypass" || name == "restore");
    }
    bool is_allowed_by(const Allowance& allowance) const {
        return name == allowance.command && (target + '/').starts_with(allowance.target + '/');
    }
};

Command read_command(const Request& request) {
    // A form on another site's page can send any body, but not with this type.
    const std::string_view type = request.header("content-type");
    if (strcasecmp(std::string{type.substr(0, type.find_first_of("; "))}.c_str(),
                   "application/json") != 0) {
        throw Refusal{415, "send the command with Content-Type: application/json"};
    }
    Json body = Json::parse(request.body, nullptr, false);
    if (!body.is_object() || !body["target"].is_string() || !body["command"].is_string() ||
        !(body["arguments"].is_object() || body["arguments"].is_null()) || body.size() > 3) {
        throw Refusal{400, R"(send {"target":"…","command":"…","arguments":{…}}, and no more)"};
    }
    Command command{body["target"], body["command"]};
    for (const auto& [key, value] : body["arguments"].items()) {
        if (!value.is_string() && !value.is_number() && !value.is_boolean()) {
            throw Refusal{
                400, fmt::format("the argument {:.40} must be text, a number, true or false", key)};
        }
        // The journal has the name of the login, whatever the request says.
        if (key != "by") {
            command.arguments.emplace_back(
                key, value.is_string() ? value.get<std::string>() : value.dump());
        }
    }
    return command;
}

}  // namespace

Allowance Allowance::parse(const std::string& text) {
    const std::size_t colon = text.find(':');
    if (colon == std::string::npos || colon == 0 || colon + 1 == text.size() ||
        text[colon - 1] == '/' || text.find_first_of(" ,*:", colon + 1) != std::string::npos ||
        text.find_first_of(" ,*") != std::string::npos) {
        throw clients::UsageError{
            fmt::format("--allow: \"{}\" is not one TARGET:COMMAND, such as fire:reset or "
                        "north/rom/relays/8:set",
                        text)};
    }
    return {text.substr(0, colon), text.substr(colon + 1)};
}

Commands::Commands(Loop& loop, std::string run_dir, std::vector<Allowance> allowances)
    : run_dir_{std::move(run_dir)},
      allowances_{std::move(allowances)},
      for_zones_{loop, 4, 64},
      for_devices_{loop, 2, 16} {}

void Commands::send(const Request& request, const User* user,
                    const std::shared_ptr<Exchange>& exchange) {
    if (user == nullptr) {
        throw Refusal{403, "this console is read-only, since it was started without --users"};
    }
    if (user->role != Role::operator_) {
        throw Refusal{403, user->name + " is a viewer, and only an operator may act"};
    }
    Command command = read_command(request);
    if (!command.works_a_zone() && std::ranges::none_of(allowances_, [&](const auto& allowance) {
            return command.is_allowed_by(allowance);
        })) {
        throw Refusal{403, fmt::format("operators may only work zones, unless rtio-web is started "
                                       "with --allow {:.100}:{:.40}",
                                       command.target, command.name)};
    }
    command.arguments.emplace_back("by", user->name);
    // Its time in the queue counts, so that nothing is done long after it was asked for.
    const Clock::time_point deadline = Clock::now() + rtio::Client::default_timeout;
    (command.works_a_zone() ? for_zones_ : for_devices_).answer(exchange, [=, this] {
        const rtio::Reply reply = rtio::Client{run_dir_}.send(
            command.target, command.name, command.arguments, deadline - Clock::now());
        return Response::json(to_json(reply) + '\n');
    });
}

}  // namespace web

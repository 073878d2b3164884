#include <malloc.h>
#include <netdb.h>

#include "base/command_line.hpp"
#include "base/socket.hpp"
#include "clients/common/files.hpp"
#include "clients/common/listen.hpp"
#include "clients/web/access/user_verbs.hpp"
#include "clients/web/http/server.hpp"
#include "clients/web/routes.hpp"

namespace {

using clients::UsageError;

const clients::Address usual{"127.0.0.1", 8080};

struct Arguments {
    web::Options options{.run_dir = rtio::default_run_dir(),
                         .accounts = {.state_dir = clients::default_state_dir("rtio-web")}};
    std::string listen = usual.text();
    std::string certificate;
    std::string key;
    std::vector<std::string> allowances;
    double login_hours = 24;
};

/// By what the name stands for, before anything listens there.
void refuse_unguarded(const clients::Address& address, const web::Options& options) {
    const auto first = rtio::base::resolve_ipv4_first(address)[0];
    std::array<char, NI_MAXHOST> host{};
    getnameinfo(reinterpret_cast<const sockaddr*>(&first), sizeof first, host.data(), host.size(),
                nullptr, 0, NI_NUMERICHOST);
    if (web::is_loopback(host.data())) {
        return;
    }
    if (options.accounts.users_file.empty()) {
        throw UsageError{"--listen: " + address.text() +
                         " is beyond loopback, where anyone could watch the site; give --users"};
    }
    if (!options.reach.is_secure()) {
        throw UsageError{"--listen: " + address.text() +
                         " is beyond loopback, where passwords need TLS; give --tls-cert and "
                         "--tls-key, or --behind-proxy if a proxy provides TLS"};
    }
}

void serve(Arguments arguments) {
    web::Options& options = arguments.options;
    const clients::Address address = clients::parse_address("--listen", arguments.listen, usual);
    for (const std::string& host : options.reach.hosts) {
        clients::parse_address("--host", host, {"console.example.org", 443});
    }
    options.reach.hosts.push_back(address.text());
    options.reach.has_tls = !arguments.certificate.empty();
    options.accounts.port = address.port;
    options.accounts.idle_limit = std::chrono::round<std::chrono::milliseconds>(
        std::chrono::duration<double, std::ratio<3600>>{arguments.login_hours});
    std::ranges::transform(arguments.allowances, std::back_inserter(options.allowances),
                           web::Allowance::parse);
    refuse_unguarded(address, options);

    // Reading a large site takes megabytes for a moment. Left to itself, malloc would keep that
    // much for each thread.
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, 256 << 10);
    clients::catch_stop_signals();
    clients::ignore_write_signals();
    const auto tls =
        options.reach.has_tls ? web::load_tls(arguments.certificate, arguments.key) : nullptr;
    web::Loop loop;
    web::Routes routes{loop, options};
    const web::Server server{loop, clients::listen_on(address), tls,
                             std::bind_front(&web::Routes::handle, &routes)};
    clients::log("listening on " + std::string{tls ? "https://" : "http://"} + address.text() +
                 "/");
    loop.run();
}

void describe(CLI::App& app, Arguments& given) {
    web::Options& options = given.options;
    const auto file = [&app](const char* name, std::string& path, const char* help) {
        // An empty variable in a script must not start a console that is open to all.
        return app.add_option(name, path, help)->type_name("FILE")->check([](const auto& text) {
            return text.empty() ? "needs a file's name" : "";
        });
    };
    app.add_option("--dir", options.run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_option("--listen", given.listen, "Default " + given.listen)->type_name("HOST:PORT");
    file("--journal", options.journal, "rtio-journal's database, for the history");
    file("--plan", options.plan, "A drawing of the site, in SVG");
    CLI::Option* const users = file("--users", options.accounts.users_file,
                                    "Who may log in. Without it: read-only, and loopback only");
    app.add_option("--allow", given.allowances, "Let operators send this too, as in fire:reset")
        ->type_name("TARGET:COMMAND")
        ->allow_extra_args(false)
        ->needs(users);
    CLI::Option* const key = file("--tls-key", given.key, "The certificate's key, in PEM");
    key->needs(file("--tls-cert", given.certificate, "Serve HTTPS with this PEM file")->needs(key));
    app.add_flag("--behind-proxy", options.reach.is_behind_proxy, "A proxy provides TLS");
    app.add_option("--host", options.reach.hosts, "A name by which browsers know this server")
        ->type_name("NAME")
        ->allow_extra_args(false);
    app.add_option("--login-hours", given.login_hours,
                   "A login ends when no page has used it for so long; default 24")
        ->check(CLI::Range(0.0005, 9600.0).description(""))
        ->type_name("HOURS");
    app.add_option("--state-dir", options.accounts.state_dir, "Where logins outlast a restart")
        ->type_name("DIR");
}

int run(int argc, char** argv) {
    Arguments given;
    CLI::App app{"Serves the console of an rtio service to browsers.", "rtio-web"};
    app.set_version_flag("--version", "rtio-web " RTIO_VERSION);
    describe(app, given);
    app.require_subcommand(0, 1);

    std::string users;
    std::string name;
    std::string role;
    CLI::App* const user =
        app.add_subcommand("user", "Change the users file")->require_subcommand(1);
    CLI::App* const add = user->add_subcommand(
        "add", "Add a user, or give one a new role and password. It reads the password from stdin");
    CLI::App* const remove = user->add_subcommand("remove", "Remove a user");
    CLI::App* const list = user->add_subcommand("list", "Print each user's role and name");
    for (CLI::App* verb : {add, remove, list}) {
        verb->add_option("--users", users, "The users file")->type_name("FILE")->required();
        if (verb != list) {
            verb->add_option("NAME", name, "As they log in, and as the journal has it")->required();
        }
    }
    add->add_option("--role", role, "A viewer only looks; an operator also works zones")
        ->check(CLI::IsMember({"viewer", "operator"}))
        ->required();
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    if (add->parsed()) {
        web::add_user(users, name, role);
    } else if (remove->parsed()) {
        web::remove_user(users, name);
    } else if (list->parsed()) {
        web::list_users(users);
    } else {
        serve(std::move(given));
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-web", run, argc, argv);
}

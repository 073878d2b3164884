#include "base/command_line.hpp"
#include "clients/modbus/server.hpp"
#include "clients/modbus/starting_map.hpp"

namespace {

int run(int argc, char** argv) {
    const clients::Address usual{"127.0.0.1", 1502};
    modbus::Gateway gateway{rtio::default_run_dir()};
    std::string listen = usual.text();
    std::string path;
    int timeout_s = 10;
    bool check = false;
    bool print = false;
    CLI::App app{"Serves an rtio service's points to Modbus TCP masters.", "rtio-modbus"};
    app.set_version_flag("--version", "rtio-modbus " RTIO_VERSION);
    app.add_option("--dir", gateway.run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_option("--listen", listen, "Default " + listen)->type_name("HOST:PORT");
    CLI::Option* map_option =
        app.add_option("--map", path, "Which points lie at which addresses")->type_name("FILE");
    app.add_flag("--allow-writes", gateway.allow_writes,
                 "Let masters move relays and act on zones. Modbus has no authentication");
    app.add_flag("--holes-read-zero", gateway.holes_read_zero,
                 "Answer a read of an address that is not mapped with 0, not an exception");
    app.add_option("--timeout", timeout_s, "How long a write may wait for the wire; default 10")
        ->check(CLI::Range(1, 600))
        ->type_name("SECONDS");
    app.add_flag("--check", check, "Check the map against the site, and exit");
    app.add_flag("--print-map", print, "Print a map of the site to start from, and exit")
        ->excludes(map_option);
    if (const auto status = rtio::base::parse_command_line(app, argc, argv, [&] {
            if (!print && path.empty()) {
                throw CLI::RequiredError{"--map"};
            }
        })) {
        return *status;
    }

    rtio::Client site{gateway.run_dir};
    if (print) {
        modbus::print_starting_map(site, std::cout);
        return std::cout.flush() ? 0 : 1;
    }
    const clients::Address address = clients::parse_address("--listen", listen, usual);
    modbus::Map map = modbus::Map::load(path);
    if (check) {
        modbus::resolve_strictly(map, site);
        std::cout << "ok\n";
        return 0;
    }
    gateway.write_timeout = std::chrono::seconds{timeout_s};
    clients::catch_stop_signals();
    clients::ignore_write_signals();
    modbus::serve(address, std::move(map), std::move(gateway));
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-modbus", run, argc, argv);
}

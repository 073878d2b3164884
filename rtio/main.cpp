#include <CLI/CLI.hpp>

#include "rtio/config/program.hpp"
#include "rtio/service.hpp"

namespace {

int run(int argc, char** argv) {
    std::string path;
    std::string rehearsal;
    bool check = false;
    CLI::App app{"Drives a site's serial lines and sockets, and publishes their points.", "rtiod"};
    app.add_option("-c,--config", path, "The site file")->required()->type_name("FILE");
    app.add_flag("--check", check, "Check the site file and exit");
    app.add_option("--rehearse", rehearsal,
                   "Run in DIR against rtio-sim --rehearse DIR, not the real ports")
        ->type_name("DIR");
    app.set_version_flag("--version", "rtiod " RTIO_VERSION);
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : 2;
    }

    rtiod::SiteConfig config = rtiod::load_site(path);
    if (!rehearsal.empty()) {
        rtiod::rehearse_in(rehearsal, config);
    }
    for (const std::string& warning : config.warnings) {
        std::cerr << "warning: " << warning << '\n';
    }
    if (check) {
        std::cout << "ok: " << config.links.size()
                  << (config.links.size() == 1 ? " link\n" : " links\n");
    } else {
        rtiod::run_service(config);
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return rtiod::run_program("rtiod", run, argc, argv);
}

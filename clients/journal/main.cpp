#include "base/command_line.hpp"
#include "clients/common/program.hpp"
#include "clients/journal/query.hpp"
#include "clients/journal/recorder.hpp"
#include "clients/journal/report.hpp"

namespace {

int run(int argc, char** argv) {
    std::string run_dir = rtio::default_run_dir();
    std::string path = "/var/lib/rtio-journal/journal.db";
    std::int64_t days = 400;
    std::int64_t mebibytes = 1024;
    CLI::App app{"Stores every event and command of an rtio service in SQLite.", "rtio-journal"};
    app.set_version_flag("--version", "rtio-journal " RTIO_VERSION);
    app.add_option("--dir", run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_option("--db", path, "The journal; default " + path)->type_name("FILE");
    app.add_option("--keep-days", days, "Remove what is older; default 400, 0 for never")
        ->check(CLI::Range(0, 20'000));
    app.add_option("--max-mb", mebibytes,
                   "Remove the oldest beyond this size; default 1024, 0 for never")
        ->check(CLI::Range(0, 1 << 24));
    app.require_subcommand(0, 1);
    app.fallthrough();

    journal::Query query;
    CLI::App* verb = app.add_subcommand("query", "Print what has been stored");
    verb->add_option("PATH", query.paths, "Only the points and commands at or below these");
    verb->add_flag("--alarms", query.alarms, "Only points in alarm");
    verb->add_option("--last", query.last, "Only the newest N rows")
        ->check(CLI::Range(0, INT32_MAX));
    CLI::App* report = app.add_subcommand(
        "report", "Print each alarm, outage and bypass, and the sources that alarmed most");
    report->add_option("--kind", query.kind, "Only the records of this kind")
        ->check(CLI::IsMember({"alarm", "outage", "bypass", "source"}));
    report->add_option("--match", query.match, "Only those with this in a name, label or note");
    report->add_option("--last", query.last, "Only the newest N of each kind")
        ->check(CLI::Range(0, INT32_MAX));
    for (CLI::App* reader : {verb, report}) {
        reader->add_option("--since", query.since, "As 22:00, yesterday, 2026-01-31T08:00 or 12h")
            ->type_name("TIME");
        reader->add_option("--until", query.until, "Up to, and not including")->type_name("TIME");
        reader->add_flag("--csv", query.csv, "For a spreadsheet")
            ->excludes(reader->add_flag("--json", query.json, "One JSON object a line"));
    }
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    if (verb->parsed()) {
        journal::print_rows(path, query);
    } else if (report->parsed()) {
        journal::print_report(path, query);
    } else {
        clients::catch_stop_signals();
        clients::ignore_write_signals();
        journal::record(run_dir, path, {std::chrono::days{days}, mebibytes << 20U});
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-journal", run, argc, argv);
}

#include "base/command_line.hpp"
#include "clients/common/program.hpp"
#include "verbs.hpp"

namespace rtioctl {
namespace {

void add_operator_verbs(CLI::App& app, const Options& options, ActionRequest& request, Exit& exit) {
    app.add_subcommand("alarms", "What needs a person, the most urgent first")->callback([&] {
        exit = alarms(options);
    });
    app.add_subcommand("zones", "Every zone with its state")->callback([&] {
        exit = zones(options);
    });

    const auto add_option = [&request](CLI::App* verb, const std::string& flag,
                                       const std::string& key, const char* type, const char* help) {
        return verb
            ->add_option_function<std::string>(
                flag, [&request, key](const std::string& value) { request.arguments[key] = value; },
                help)
            ->type_name(type);
    };
    for (const auto& [name, help] :
         {std::pair<std::string, std::string>{"ack", "Acknowledge a zone's alarms"},
          {"silence", "Release a zone's relays until its next alarm"},
          {"bypass", "Take a zone, or one of its sources, out of service for a time"},
          {"restore", "End a bypass"},
          {"trust-clock", "Let schedules work again after the clock has been set back"}}) {
        CLI::App* verb = app.add_subcommand(name, help);
        if (name != "trust-clock") {
            verb->add_option("ZONE", request.zone)->required();
        }
        if (name == "ack" || name == "silence" || name == "bypass") {
            add_option(verb, "--count", "count", "N", "Only if this is still the zone's count");
        }
        if (name == "bypass" || name == "restore") {
            add_option(verb, "--source", "source", "PATH",
                       "One source, or some bits of one; default: the whole zone");
        }
        if (name == "bypass") {
            add_option(verb, "--for", "for_s", "TIME", "As 90s, 45m, 2h or 1h30m")->required();
            add_option(verb, "--reason", "reason", "TEXT", "Why, for the journal")->required();
        } else {
            add_option(verb, "--note", "note", "TEXT", "For the journal");
        }
        add_option(verb, "--by", "by", "NAME", "Who you are, for the journal");
        verb->callback([&, command = name] { exit = act(options, command, request); });
    }
}

int run(int argc, char** argv) {
    // CLI::Range would let "nan" through.
    const CLI::Validator seconds{[](const std::string& text) {
                                     const double value = std::strtod(text.c_str(), nullptr);
                                     return value > 0 && value <= 1e7 ? "" : "give seconds above 0";
                                 },
                                 ""};
    Options options;
    CLI::App app{"Reads and commands a running rtio service.", "rtioctl"};
    app.add_option("--dir", options.run_dir, "The run directory; default $RTIO_DIR, then /run/rtio")
        ->type_name("RUN_DIR");
    app.add_flag("--json", options.json, "One JSON object a line");
    app.add_option("--timeout", options.timeout_s, "How long a command may wait; default 10")
        ->check(seconds)
        ->type_name("SECONDS");
    app.set_version_flag("--version", "rtioctl " RTIO_VERSION);
    app.require_subcommand(1);
    app.fallthrough();
    app.footer("Exit status: 0 done, 1 failed, 2 wrong usage, 3 not current or no service.");

    Exit exit = done;
    std::vector<std::string> words;
    std::string target;
    std::string word;
    WatchRequest request;

    app.add_subcommand("status", "The service and its links")->callback([&] {
        exit = status(options);
    });

    ActionRequest action;
    add_operator_verbs(app, options, action, exit);

    CLI::App* verb = app.add_subcommand("get", "The points at or below each PATH");
    verb->add_option("PATH", words);
    verb->callback([&] { exit = get(options, words); });

    verb = app.add_subcommand("watch", "Each change from now on");
    verb->add_option("PATH", request.paths);
    verb->add_flag("--snapshot", request.snapshot, "Begin with the present values");
    verb->add_flag("--commands", request.commands, "Also show commands and their outcomes");
    verb->add_option("--seconds", request.seconds, "End after this long")->check(seconds);
    verb->callback([&] { exit = watch(options, request); });

    verb = app.add_subcommand("set", "Move a relay; true is its alarm position");
    verb->add_option("POINT", target)->required();
    verb->add_option("VALUE", word)->required()->check(CLI::IsMember({"true", "false"}));
    verb->callback([&] { exit = set(options, target, word == "true"); });

    verb = app.add_subcommand("send", "Send a command to a link, device or zone");
    verb->add_option("TARGET", target)->required();
    verb->add_option("COMMAND", word)->required();
    verb->add_option("ARGUMENTS", words, "KEY=VALUE ...");
    verb->callback([&] { exit = send(options, target, word, words); });

    verb = app.add_subcommand("commands", "What can be sent, with its arguments");
    verb->add_option("TARGET", target);
    verb->callback([&] { exit = commands(options, target); });

    rtio::ReloadOptions reloading;
    verb = app.add_subcommand("reload", "Take up the site file and the rtiod that are there now");
    verb->add_flag("--force", reloading.force, "Even if that releases a relay or drops an alarm");
    verb->add_flag("--keep-site-file", reloading.keep_site_file, "Change the program alone");
    verb->callback([&] { exit = reload(options, reloading); });

    LatencyRequest histograms;
    verb = app.add_subcommand("latency", "Timing histograms, and each window's margin");
    verb->add_option("LINK", histograms.links);
    verb->add_option("--seconds", histograms.seconds, "Count for this long, not since the start")
        ->check(seconds);
    verb->add_flag("--csv", histograms.csv, "Export every bucket");
    verb->callback([&] { exit = latency(options, histograms); });

    bool once = false;
    verb = app.add_subcommand("top", "A live view of links, devices, alarms, fences and events");
    verb->add_flag("--once", once, "Print one screen and end, as when the output is no terminal");
    verb->add_option("--by", word, "Who you are, for the journal")->type_name("NAME");
    verb->callback([&] { exit = top(options, once, word); });

    CaptureRequest recording;
    verb = app.add_subcommand("capture", "Record a link's traffic, for rtio-decode and Wireshark");
    verb->add_option("LINK", recording.link)->required();
    verb->add_option("-w,--write", recording.file, "The pcap file; - for the standard output")
        ->required()
        ->type_name("FILE");
    verb->add_option("--seconds", recording.seconds, "End after this long")->check(seconds);
    verb->add_flag("--history", recording.history, "Begin with what the service has kept");
    verb->callback([&] { exit = capture(options, recording); });

    DoctorRequest examination;
    verb = app.add_subcommand("doctor", "Check this computer, and say how to cure what is wrong");
    verb->add_option("-c,--config,FILE", examination.site_file,
                     "Also check this site file and its ports")
        ->type_name("FILE");
    verb->add_option("--root", examination.root)->group("");
    verb->callback([&] { exit = doctor(options, examination); });

    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }
    return exit;
}

}  // namespace
}  // namespace rtioctl

int main(int argc, char** argv) {
    return clients::main_of("rtioctl", rtioctl::run, argc, argv);
}

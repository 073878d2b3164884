// Reads a program's arguments. Apart from program.hpp, since CLI11 is slow to compile.
#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <iostream>
#include <optional>

#include "base/nearest.hpp"
#include "base/printable.hpp"

namespace rtio::base {

/// For the first word that is no verb or option of the program, if one is near it; else empty.
inline std::string suggestion_for(const CLI::App& app) {
    const std::vector<CLI::App*> verbs = app.get_subcommands();
    const std::vector<std::string> strays = app.remaining(true);
    if (strays.empty()) {
        return "";
    }
    const std::string word = strays[0].substr(0, strays[0].find('='));
    std::vector<std::string> known;
    if (word.starts_with("--")) {
        std::vector<const CLI::App*> levels{verbs.begin(), verbs.end()};
        levels.push_back(&app);
        for (const CLI::App* level : levels) {
            for (const CLI::Option* option : level->get_options()) {
                for (const std::string& name : option->get_lnames()) {
                    known.push_back("--" + name);
                }
            }
        }
        std::ranges::sort(known);
        known.erase(std::unique(known.begin(), known.end()), known.end());
    } else if (verbs.empty()) {
        for (const CLI::App* verb : app.get_subcommands({})) {
            known.push_back(verb->get_name());
        }
    }
    const std::string meant = nearest(word, known);
    return meant.empty() ? ""
                         : "There is no " + printable(word) + ". Did you mean " + meant + "?\n";
}

/// The exit status if the program has nothing more to do, as after --help or a wrong argument.
/// `check` may throw a CLI::ParseError for what the options alone cannot express.
inline std::optional<int> parse_command_line(
    CLI::App& app, int argc, char** argv, const std::function<void()>& check = [] {}) {
    try {
        app.parse(argc, argv);
        check();
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        const std::string suggestion = error.get_exit_code() != 0 ? suggestion_for(app) : "";
        std::cerr << suggestion;
        return suggestion.empty() && app.exit(error) == 0 ? 0 : 2;
    }
}

}  // namespace rtio::base

// Reads a program's arguments. Apart from program.hpp, since CLI11 is slow to compile.
#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <optional>

namespace rtio::base {

/// The exit status if the program has nothing more to do, as after --help or a wrong argument.
/// `check` may throw a CLI::ParseError for what the options alone cannot express.
inline std::optional<int> parse_command_line(
    CLI::App& app, int argc, char** argv, const std::function<void()>& check = [] {}) {
    try {
        app.parse(argc, argv);
        check();
        return std::nullopt;
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : 2;
    }
}

}  // namespace rtio::base

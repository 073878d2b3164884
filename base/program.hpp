// The exit status and error output of the programs that read a site file.
#pragma once

#include <iostream>

#include "base/toml/text_file.hpp"

namespace rtio::config {

inline int run_program(const char* name, int (*run)(int, char**), int argc, char** argv) {
    try {
        return run(argc, argv);
    } catch (const ConfigError& error) {
        std::cerr << error.what() << '\n';
        return 2;
    } catch (const std::exception& error) {
        std::cerr << name << ": " << error.what() << '\n';
        return 1;
    }
}

}  // namespace rtio::config

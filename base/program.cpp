#include "base/program.hpp"

#include <unistd.h>

#include <tuple>

#include "base/printable.hpp"

namespace rtio::base {
namespace {

const char* program_name = "";

/// Not through a stream, which one failure on a full disk would silence for good.
void write_error(const std::string& text) {
    std::ignore = write(STDERR_FILENO, text.data(), text.size());
}

std::string printable_lines(std::string_view text) {
    std::string lines;
    while (!text.empty()) {
        const std::string_view line = text.substr(0, text.find('\n'));
        lines += printable(line) + '\n';
        text.remove_prefix(std::min(line.size() + 1, text.size()));
    }
    return lines;
}

}  // namespace

int run_program(const char* name, const std::function<int()>& run) {
    program_name = name;
    try {
        return run();
    } catch (const UsageError& error) {
        // It begins with its place, as a compiler's message does.
        write_error(printable_lines(error.what()));
        return 2;
    } catch (const std::exception& error) {
        write_error(printable_lines(std::string{name} + ": " + error.what()));
        return 1;
    }
}

void log(std::string_view line) {
    write_error(std::string{program_name} + ": " + printable(line) + '\n');
}

}  // namespace rtio::base

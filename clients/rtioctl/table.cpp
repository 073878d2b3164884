#include "table.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <iostream>
#include <rtio/value.hpp>

namespace rtioctl {

std::string paint(const std::string& text, Tone tone) {
    static const bool colour = isatty(STDOUT_FILENO) != 0 && secure_getenv("NO_COLOR") == nullptr;
    constexpr std::array codes{"", "1;31", "33", "2", "32", "1;36"};
    return colour && tone != Tone::plain
               ? fmt::format("\x1b[{}m{}\x1b[0m", codes.at(static_cast<std::size_t>(tone)), text)
               : text;
}

void Table::add(std::vector<std::string> cells, Tone tone) {
    while (!cells.empty() && cells.back().empty()) {
        cells.pop_back();
    }
    for (std::string& cell : cells) {
        cell = rtio::printable(cell);
    }
    rows_.emplace_back(std::move(cells), tone);
}

void Table::print() const {
    // A row's last cell needs no padding, so a long one widens nothing.
    std::vector<std::size_t> widths;
    for (const auto& [cells, tone] : rows_) {
        widths.resize(std::max(widths.size(), cells.size()));
        for (std::size_t i = 0; i + 1 < cells.size(); ++i) {
            widths[i] = std::max(widths[i], cells[i].size());
        }
    }
    for (const auto& [cells, tone] : rows_) {
        std::string line;
        for (std::size_t i = 0; i < cells.size(); ++i) {
            line += i + 1 < cells.size() ? fmt::format("{:{}}  ", cells[i], widths[i]) : cells[i];
        }
        std::cout << paint(line, tone) << '\n';
    }
}

}  // namespace rtioctl

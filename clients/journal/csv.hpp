// Cells for a spreadsheet, which must take no text for a formula, a number or a date.
#pragma once

#include <cctype>
#include <rtio/value.hpp>

namespace journal {

/// Text from outside gets an apostrophe, unless it begins with a letter.
inline std::string csv_cell(std::string_view text, bool is_ours) {
    std::string cell = rtio::printable(text);
    if (!is_ours && !cell.empty() && std::isalpha(static_cast<unsigned char>(cell[0])) == 0) {
        cell.insert(cell.begin(), '\'');
    }
    if (cell.find_first_of("\",; ") == std::string::npos) {
        return cell;
    }
    std::string quoted = "\"";
    for (const char c : cell) {
        quoted.append(c == '"' ? 2 : 1, c);
    }
    return quoted + '"';
}

}  // namespace journal

// What a misspelt word may have meant.
#pragma once

#include <algorithm>
#include <cctype>
#include <string>
#include <string_view>
#include <vector>

namespace rtio::base {

/// How many letters must be added, dropped, changed or swapped with a neighbour. Case is ignored.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
    const auto same = [&](std::size_t i, std::size_t j) {
        return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
               std::tolower(static_cast<unsigned char>(b[j - 1]));
    };
    std::vector cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
    for (std::size_t i = 0; i <= a.size(); ++i) {
        for (std::size_t j = 0; j <= b.size(); ++j) {
            cost[i][j] = i == 0 || j == 0 ? i + j
                                          : std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                                                      cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
            if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
                cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[a.size()][b.size()];
}

/// Empty unless one choice is near, and nearer than all the others: between pm1 and pm2, a guess at
/// pm3 could send someone to the wrong sensor.
template <class Words>
std::string nearest(std::string_view word, const Words& choices) {
    constexpr std::size_t longest_word = 64;
    std::string best;
    std::size_t least = std::max<std::size_t>(word.size() / 3, 1) + 1;
    for (const std::string_view choice : choices) {
        const std::size_t distance = edit_distance(word.substr(0, longest_word), choice);
        if (distance <= least) {
            best = distance < least ? choice : "";
            least = distance;
        }
    }
    return best;
}

}  // namespace rtio::base

// What rtio-bench says of its findings, on the terminal and as a page.
#pragma once

#include "bench/qualify/trial.hpp"

namespace bench {

struct Report {
    Findings findings;
    /// The computer and the trial, as names and values.
    std::vector<std::pair<std::string, std::string>> set_up;

    bool is_good() const;
    std::string text() const;
    /// It needs no other file.
    std::string html() const;
};

}  // namespace bench

// Takes a reload through its steps, on the main thread: the trial, the search for a gap, and the
// exec. Until the exec has succeeded, the running site has lost nothing.
#pragma once

#include <sys/stat.h>

#include "rtio/reload/address_space_holder.hpp"
#include "rtio/reload/run.hpp"
#include "rtio/reload/trial.hpp"

namespace rtiod {

class Reloader {
public:
    Reloader(Run& run, const Origin& origin) : run_{run}, origin_{origin} {}

    /// Has the same program go on with the same site, so that it makes that file anew.
    void replace(std::string_view file);
    /// Call it after each wake-up. It does not return once a reload succeeds.
    void step();

private:
    struct Attempt {
        bool is_asked_for = false;
        std::string program;
        struct stat file {};  ///< Of the program, when its trial began.
        Verdict verdict;
    };

    void begin(bool is_asked_for, const ReloadOptions& options);
    void on_verdict(Verdict verdict);
    [[noreturn]] void hand_over(Time parked_at);
    void give_up(const std::string& why);

    Run& run_;
    const Origin& origin_;
    std::optional<ReloadOptions> asked_;
    std::optional<Attempt> attempt_;
    std::optional<Trial> trial_;
    std::optional<AddressSpaceHolder> holder_;
    Time next_replacement_ = long_ago;
    std::string last_failure_;  ///< To replace a file.
};

}  // namespace rtiod

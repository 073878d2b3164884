// A seed's world with its two judges, and the ways to act on it that keep them informed.
#pragma once

#include "tests/simulation/oracle.hpp"
#include "tests/simulation/referee.hpp"
#include "tests/simulation/revision.hpp"

namespace test {

class Stage {
public:
    Stage(std::uint32_t seed, bool crowded, bool verbose);

    template <class... Args>
    void order(fmt::format_string<Args...> format, Args&&... args) {
        obey(fmt::format(format, std::forward<Args>(args)...));
    }
    /// Says what happens, if the story is being told.
    void note(const std::string& text) const;
    void pass(Duration duration);

    void restart();
    void cut_power();
    void reload(const Revision& revision, bool new_zones = false);
    const Revision& revision() const { return revision_; }
    /// `meanwhile` acts on the world a second after the stall has begun.
    void stall(Duration duration, const std::function<void()>& meanwhile = {});
    /// `way` is "to", "from" or empty.
    void cut(rtiod::LinkId link, std::string_view way);
    void unplug(rtiod::LinkId link);
    /// Ends every fault.
    void heal();

    Dice dice;
    Plan plan;
    World world;
    Referee referee;
    Oracle oracle;

private:
    void obey(const std::string& text);

    bool verbose_;
    bool stalled_ = false;
    bool has_had_hold_ = false;
    Revision revision_;
    Time host_cut_at_ = rtiod::never;
};

}  // namespace test

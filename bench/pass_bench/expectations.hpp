// The words in which the story says what must be seen.
#pragma once

#include <concepts>

#include "bench/pass_bench/story.hpp"

namespace bench {

using PathOf = std::function<std::string(unsigned)>;

/// One state for all of a series of points, or a test that says which are set and which clear.
struct Wanted {
    Wanted(State state) : state_of{[=](unsigned /*index*/) { return state; }} {}
    Wanted(const std::predicate<unsigned> auto& is_set)
        : state_of{[=](unsigned index) { return is_set(index) ? State::set : State::clear; }} {}

    std::function<State(unsigned)> state_of;
};

Expectation point(const Scene& scene, const std::string& path, State state);
Expectation points(const Scene& scene, unsigned count, const PathOf& path_of,
                   const std::string& field, const Wanted& wanted);
Expectation zones(const Scene& scene, Kind kind, const Wanted& wanted);
/// All that the zones of that kind drive.
Expectation relays(const Scene& scene, Kind kind, bool in_alarm);
Expectation sensors(const Scene& scene, State state);
Expectation counted(const Scene& scene, const std::string& links, const std::string& counter,
                    std::uint64_t least);
Expectation host_has_every_zone(const Scene& scene);

}  // namespace bench

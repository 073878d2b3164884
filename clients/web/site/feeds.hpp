// /api/events. All the streams of the same paths share one watch, and each line is made once.
#pragma once

#include "clients/web/http/loop.hpp"
#include "clients/web/site/audience.hpp"

namespace web {

class Feeds {
public:
    static constexpr std::size_t max_streams = 100;

    Feeds(Loop& loop, std::string run_dir);
    ~Feeds();

    /// Throws Refusal, or the library's Error.
    void join(std::vector<std::string> paths, Listener listener);

private:
    class Feed;

    /// Returns how many streams are left.
    std::size_t sift();

    Loop& loop_;
    std::string run_dir_;
    std::map<std::vector<std::string>, std::unique_ptr<Feed>> feeds_;
    Loop::Subscription beating_;
};

}  // namespace web

// /api/console, the page's own stream. It is no part of the contract, since the page and this
// program come as one.
//
//     hello   Who the browser is logged in as.
//     rows    The rows that have changed, and null for one that has gone. The first has them all.
//     pulse   Up to what moment the rows are complete; or why they cannot be believed.
#pragma once

#include "clients/web/site/audience.hpp"
#include "clients/web/site/observer.hpp"

namespace web {

class Screens {
public:
    static constexpr std::size_t max_screens = 100;

    Screens(Loop& loop, const std::string& run_dir);

    /// `hello` is a JSON object. Throws Refusal.
    void join(Listener listener, const std::string& hello);
    void show_plan(std::shared_ptr<const Plan> plan) { observer_.show_plan(std::move(plan)); }

private:
    void on_picture(const Picture& picture);
    void show_newest();
    Text pulse() const;

    Loop& loop_;
    Audience audience_;
    Picture shown_;
    std::vector<Text> all_rows_;  ///< Those of shown_, if a browser has asked for them.

    std::mutex mutex_;
    std::optional<Picture> newest_;  ///< One that the loop has not taken yet is replaced.
    Observer observer_;
};

}  // namespace web

// All that the client library does with an image, for one path.
#pragma once

#include "clients/lib/follower.hpp"
#include "clients/lib/reasons.hpp"

namespace fuzz {

class Client {
public:
    /// It follows the events after that entry, or else from now on.
    Client(const rtio::shm::Image& image, const std::string& path,
           std::optional<std::uint64_t> after)
        : image_{image},
          path_{path},
          selection_{{path}},
          follower_{image, selection_, true, after} {}

    void poll() { follower_.poll(); }

    /// Returns how many events and readings it got.
    unsigned read_all() {
        unsigned count = 0;
        while (follower_.poll()) {
            ++count;
        }
        follower_.snapshot(true);
        const auto readings = rtio::detail::read_all(image_, selection_, true);

        const rtio::shm::Paths paths{image_.directory()};
        paths.could_select(path_);
        paths.find_record(path_);
        if (const auto point = paths.find_point(path_)) {
            std::uint32_t hint = 0;
            rtio::shm::Record record;
            rtio::detail::find_record(image_, point->record, hint, record);
        }
        rtio::detail::explain(image_, paths, path_);
        return count + readings.size();
    }

private:
    const rtio::shm::Image& image_;
    std::string path_;
    rtio::detail::Selection selection_;
    rtio::detail::Follower follower_;
};

}  // namespace fuzz

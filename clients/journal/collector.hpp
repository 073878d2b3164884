// Turns events into rows, and knows up to where the rows are complete.
#pragma once

#include "clients/journal/annotator.hpp"

namespace journal {

class Collector {
public:
    Collector(const std::string& run_dir, const Place& stored);

    /// Takes what comes within `timeout`, and all that is waiting, up to about `limit` rows. Many
    /// events can share a `seq`, and it never stops among those, since a restart could not resume
    /// there.
    void collect(std::chrono::nanoseconds timeout, std::size_t limit);
    bool has_rows() const { return !rows_.empty(); }
    bool has_more() const { return next_.has_value(); }

    void commit(Store& store);
    /// A commit that reported a failure may have reached the disk all the same.
    void reconcile(const Place& stored);

private:
    void take(rtio::Event event);

    std::vector<Row> rows_;
    Place place_;
    Place before_ = place_;  ///< As last stored.
    std::optional<std::pair<std::size_t, Place>> attempt_;
    rtio::Watch watch_;
    Annotator annotator_;
    std::optional<rtio::Event> next_;
};

}  // namespace journal

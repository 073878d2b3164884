// A link's log lines, counters and histograms.
#pragma once

#include "rtio/core/io.hpp"
#include "shm/image.hpp"

namespace rtiod {

class Diagnostics {
public:
    Diagnostics(Io& io, const shm::Image& image, LinkId link)
        : io_{io},
          name_{image.directory().links[link].name},
          counters_{image.counters(image.directory().links[link])},
          histograms_{image.histograms(image.directory().links[link])} {}

    template <class... Args>
    void log(fmt::format_string<Args...> format, Args&&... args) const {
        io_.log(Message::of("{}: ", name_).add(format, std::forward<Args>(args)...));
    }

    template <class Which>
    void count(Which counter, std::uint64_t amount = 1) const {
        counters_[static_cast<unsigned>(counter)].add(amount);
    }
    template <class Which>
    void time(Which histogram, Duration duration) const {
        histograms_[static_cast<unsigned>(histogram)].record(duration);
    }

protected:
    Io& io_;
    std::string_view name_;

private:
    std::span<shm::Counter> counters_;
    std::span<shm::Histogram> histograms_;
};

}  // namespace rtiod

// It only ever sends Get Status. It wakes no reader that has been put to sleep, and acknowledges no
// alert, which the reader would then drop.
#include <set>

#include "rtio/core/probe/prober.hpp"
#include "rtio/protocols/star/exchange.hpp"

namespace rtiod::commission {
namespace {

class StarProber final : public Prober {
public:
    explicit StarProber(const ProbeOptions& options) : options_{options} {}

    std::span<const std::uint32_t> rates() const override { return star::baud_rates; }

    std::vector<Guess> guesses(std::uint32_t baud) const override {
        std::vector<Guess> all;
        for (const std::uint16_t address : options_.addresses) {
            const bool likely = address == options_.addresses[0] || address == star::point_to_point;
            for (std::size_t dialect = 0; dialect < dialects_.size(); ++dialect) {
                const int rank = likely ? 2 : dialect == 0 ? 5 : baud == 9600 ? 7 : 9;
                all.push_back({rank, baud, dialect, address,
                               star::reply_window + 20ms + wire_time(11, baud)});
            }
        }
        return all;
    }

    bool attempt(Line& line, const Guess& guess) override {
        ask(line, guess.address, dialects_[guess.dialect]);
        return !readers_.empty();
    }

    bool hears_controller(Bytes bytes) const override {
        bool heard = false;
        for_each_frame(star::Framing{dialects_}, bytes, [&](const star::Frame& frame) {
            heard = heard || (frame.word & star::from_reader) == 0 ||
                    (frame.code() != star::unsync && frame.code() != star::get_status);
        });
        return heard;
    }

    Discovery survey(Line& line, const Guess& found) override {
        double asked = 0;
        for (const std::uint16_t address : options_.addresses) {
            options_.progress(++asked / static_cast<double>(options_.addresses.size()),
                              fmt::format("STAR: {} found so far", readers_.size()));
            // Twice, since an alert may have had the line. All the readers of an RS-485 line might
            // answer to FFFF at once.
            const bool needless = address == star::point_to_point && !readers_.empty();
            for (int tries = 0; tries < 2 && !needless && !readers_.contains(address); ++tries) {
                ask(line, address, dialect_);
            }
        }
        if (readers_.size() > 1) {
            readers_.erase(star::point_to_point);
        }
        std::string keys = baud_key(line, found.baud) + one_key_a_line(dialect_.keys());
        std::size_t listed = 0;
        for (const std::uint16_t address : readers_) {
            keys += ++listed > star::max_readers
                        ? fmt::format("\n# Address {} has a reader, but a line has room for {}.\n",
                                      address, star::max_readers)
                    : address == star::point_to_point
                        ? "\n[[star.reader]]\nname = \"reader\"\naddress = 0xFFFF\n"
                        : fmt::format("\n[[star.reader]]\nname = \"reader_{0}\"\naddress = {0}\n",
                                      address);
        }
        return {fmt::format("STAR, readers: {}", readers_.size()), keys};
    }

private:
    void ask(Line& line, std::uint16_t address, star::Dialect dialect) {
        // A reply may fit two dialects by chance, and then the one that was understood is right.
        star::Dialects dialects = dialects_;
        std::iter_swap(dialects.begin(), std::ranges::find(dialects, dialect));
        const ByteString heard =
            line.ask(star::encode({address, star::get_status, {}, dialect}), star::reply_window);
        for_each_frame(star::Framing{dialects}, heard, [&](const star::Frame& frame) {
            if ((frame.word & star::from_reader) != 0 && frame.code() == star::get_status) {
                dialect_ = readers_.empty() ? frame.dialect : dialect_;
                // On RS-232 a reader may sign with an address that it does not listen for.
                readers_.insert(address == star::point_to_point || frame.address == star::broadcast
                                    ? address
                                    : frame.address);
            }
        });
    }

    const ProbeOptions& options_;
    star::Dialects dialects_ = star::candidates();
    star::Dialect dialect_;
    std::set<std::uint16_t> readers_;
};

}  // namespace

}  // namespace rtiod::commission

namespace rtiod::star {
extern const ProbePart probe_part{commission::make_prober<commission::StarProber>};
}

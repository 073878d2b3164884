// It only ever sends Get Node Information: a poll would set a relay module's relays, and a flush
// would drop the alarms that a sensor holds.
#include "rtio/core/probe/prober.hpp"
#include "rtio/protocols/ipp/config.hpp"

namespace rtiod::commission {
namespace {

/// Also the least time between two requests.
constexpr Duration slot = 125ms;

class IppProber final : public Prober {
public:
    explicit IppProber(const ProbeOptions& options) : options_{options} {}

    std::span<const std::uint32_t> rates() const override { return {&ipp::baud, 1}; }

    std::vector<Guess> guesses(std::uint32_t baud) const override {
        std::vector<Guess> all;
        for (std::uint16_t address = 0; address <= ipp::last_slave; ++address) {
            for (std::size_t dialect = 0; dialect < dialects_.size(); ++dialect) {
                const int rank = address <= ipp::max_devices
                                     ? (dialect == 0 || address == 1 ? 1 : 3)
                                     : (dialect == 0 ? 6 : 8);
                all.push_back({rank, baud, dialect, address, slot + 22ms});
            }
        }
        return all;
    }

    bool attempt(Line& line, const Guess& guess) override {
        ask(line, guess.address, dialects_[guess.dialect]);
        return !nodes_.empty();
    }

    bool hears_controller(Bytes bytes) const override {
        bool heard = false;
        for_each_frame(ipp::Framing{dialects_}, bytes, [&](const ipp::Frame& frame) {
            // On four wires only the replies reach us.
            heard = heard || frame.source == ipp::master || frame.function != ipp::get_info;
        });
        return heard;
    }

    Discovery survey(Line& line, const Guess& /*found*/) override {
        for (unsigned address = 0; address <= ipp::last_slave; ++address) {
            options_.progress(1.0 * address / ipp::last_slave,
                              fmt::format("IPP II: {} found so far", nodes_.size()));
            // Again after a reply that was garbled.
            for (int tries = 0;
                 tries < 3 && !nodes_.contains(address) && ask(line, address, dialect_); ++tries) {
            }
        }
        std::string keys = one_key_a_line(dialect_.keys());
        std::size_t listed = 0;
        for (const auto& [address, node] : nodes_) {
            keys += "\n" + table_of(address, node, listed);
        }
        return {fmt::format("IPP II, devices: {}", nodes_.size()), keys};
    }

private:
    struct Node {
        std::uint16_t poll_function;
        std::string mac;
        std::string tag;
    };

    /// Returns whether anything came back. A reply counts for its sender, however late it is.
    bool ask(Line& line, std::uint8_t address, ipp::Dialect dialect) {
        const ByteString heard =
            line.ask(ipp::encode({address, ipp::master, ipp::get_info, {}, dialect}), slot);
        for_each_frame(ipp::Framing{dialects_}, heard, [this](const ipp::Frame& frame) {
            const auto info = ipp::decode_info(frame);
            if (frame.source <= ipp::last_slave && frame.function == ipp::get_info && info) {
                dialect_ = nodes_.empty() ? frame.dialect : dialect_;
                nodes_[frame.source] = {info->poll_function, std::string{info->mac_text()},
                                        std::string{info->tag}};
            }
        });
        return !std::ranges::all_of(heard, is_idle_byte);
    }

    static std::string table_of(unsigned address, const Node& node, std::size_t& listed) {
        const ipp::DeviceType* type = ipp::type_polled_by(node.poll_function);
        if (type == nullptr) {
            return fmt::format("# Address {} has a device of unknown type {:04X}h.\n", address,
                               node.poll_function);
        }
        if (++listed > ipp::max_devices) {
            return fmt::format("# Address {} has a {}, but a bus has room for {} devices.\n",
                               address, type->name, ipp::max_devices);
        }
        return fmt::format(
            "{}[[ipp.device]]  # MAC {}\nname = \"{}_{}\"\naddress = {}\ntype = \"{}\"\n{}",
            type->relays() == 0 ? ""
                                : "# A module that is listed is driven: at the first start all its "
                                  "relays go to normal.\n",
            node.mac, type->name, address, address, type->name,
            node.tag.empty() ? "" : "label = " + in_quotes(node.tag) + "\n");
    }

    const ProbeOptions& options_;
    ipp::Dialects dialects_ = ipp::candidates();
    ipp::Dialect dialect_;
    std::map<unsigned, Node> nodes_;
};

}  // namespace

}  // namespace rtiod::commission

namespace rtiod::ipp {
extern const ProbePart probe_part{commission::make_prober<commission::IppProber>};
}

// Damages the image of a site that has been busy, before a client attaches and under its feet.
#include <cstring>

#include "tests/fuzz/client.hpp"
#include "tests/fuzz/requests.hpp"
#include "tests/fuzz/site_target.hpp"

namespace fuzz {
namespace {

constexpr std::size_t place_size = 3;

/// The simulator's orders and clients' requests, with a while after each.
Script history(std::uint8_t variant, std::initializer_list<Step> steps) {
    Script script{variant, {Step::of(Action::wait, 4500)}};
    for (const Step& step : steps) {
        script.steps.insert(script.steps.end(), {step, Step::of(Action::wait, 1100)});
    }
    return script;
}

Step order(std::string_view text) {
    return Step::of(Action::order, text);
}

struct Specimen {
    Specimen(std::string_view protocol, const Script& script, std::vector<std::string> its_paths)
        : paths{std::move(its_paths)} {
        SiteTarget target{protocol};
        target.run(script);
        const PreparedSite& site = target.site_of(script.variant);
        bytes.assign(site.image_bytes().begin(), site.image_bytes().end());

        const shm::Header& header = site.image().header();
        parts = {{0, sizeof header}, {sizeof header, header.directory_size}};
        for (const shm::Table& table : site.image().directory().tables) {
            parts.emplace_back(table.offset, sizeof(shm::TableHead) + table.stride);
        }
        const std::size_t cells =
            std::min<std::size_t>(site.image().events().last_seq() + 1, header.event_capacity);
        parts.emplace_back(header.events_offset, cells * sizeof(shm::EventRing::Cell));
        parts.emplace_back(header.traffic_offset, header.size - header.traffic_offset);
    }

    std::vector<std::byte> bytes;
    std::vector<std::string> paths;
    /// The place and size of each stretch that a reader looks at.
    std::vector<std::pair<std::size_t, std::size_t>> parts;
};

void damage(std::span<std::byte> memory, const Step& step) {
    if (step.bytes.size() > place_size && !memory.empty()) {
        const auto rest = memory.subspan(step.number(place_size) % memory.size());
        std::memcpy(rest.data(), &step.bytes[place_size],
                    std::min(step.bytes.size() - place_size, rest.size()));
    }
}

/// The client attaches at the first `watch`. A `wait` before that is the entry it starts after.
unsigned read_damaged(const Specimen& specimen, const Script& script) {
    const auto cut = std::ranges::find(script.steps, Action::cut, &Step::action);
    const std::size_t lacking = cut == script.steps.end() ? 0 : cut->number(2);
    const ImageMemory memory{
        std::span{specimen.bytes}.first(std::max(specimen.bytes.size(), lacking) - lacking)};
    if (const std::uint64_t size = memory.bytes().size(); size >= sizeof(shm::Header)) {
        std::memcpy(&memory.bytes()[offsetof(shm::Header, size)], &size, sizeof size);
    }
    std::optional<std::uint64_t> after;
    std::optional<shm::Image> image;
    std::optional<Client> client;
    for (const Step& step : script.steps) {
        if (step.action == Action::damage) {
            damage(memory.bytes(), step);
        } else if (step.action == Action::wait) {
            after = step.number(8);
        }
        if (client) {
            client->poll();
        } else if (step.action == Action::watch) {
            client.emplace(image.emplace(memory.bytes()), std::string{step.text()}, after);
        }
    }
    return client ? client->read_all() : 0;
}

class ImageTarget final : public Target {
public:
    std::vector<Script> seeds() override {
        std::vector<Script> seeds;
        Dice dice{1};
        for (std::size_t number = 0; number < specimens_.size(); ++number) {
            const auto variant = static_cast<std::uint8_t>(number);
            for (const std::string& path : specimens_[variant].paths) {
                const Step watch = Step::of(Action::watch, path);
                seeds.push_back({variant, {watch}});
                seeds.push_back({variant, {Step::of(Action::wait, 0), watch}});
                seeds.push_back({variant, {Step::of(Action::wait, 3), watch, harm(variant, dice)}});
            }
        }
        seeds.push_back({0, {Step::of(Action::cut, 0), Step::of(Action::watch, "north/up")}});
        return seeds;
    }

    unsigned run(const Script& script) override {
        try {
            return read_damaged(specimen_of(script.variant), script);
        } catch (const shm::BadImage&) {
            return 0;  // The one way to refuse an image.
        }
    }

    std::optional<Step> invent(std::uint8_t variant, Dice& dice) const override {
        return harm(variant, dice);
    }

private:
    const Specimen& specimen_of(std::uint8_t variant) const {
        return specimens_[variant % specimens_.size()];
    }

    Step harm(std::uint8_t variant, Dice& dice) const {
        const auto [start, length] = one_of(dice, specimen_of(variant).parts);
        const std::size_t size = std::size_t{1} << below(dice, 4);
        const std::size_t place = start + below(dice, length) / size * size;
        // Numbers near the ends of their range are the likeliest to do harm.
        const auto value = static_cast<std::uint64_t>(std::int64_t{dice.pick(-128, 127)});
        rtiod::Buffer<place_size + sizeof value> bytes;
        bytes.add(place, place_size, rtiod::ByteOrder::little);
        return Step::of(Action::damage, bytes.add(value, size, rtiod::ByteOrder::little));
    }

    std::array<Specimen, 3> specimens_{
        {{"ipp",
          history(0, {order("alarm north/pm/cable_a/17-19"), order("alarm north/pm/cable_b_fault"),
                      request_of("north/pm ping")}),
          {"", "north/pm/cable_a/10-20", "north/pm/tamper", "zone/fence"}},
         {"panel",
          history(0, {order("alarm fire/1/detection/1/1/1"), order("bas fire 1 7"),
                      order("alarm fire/1/detection/1/2/1"),
                      request_of("fire/1/detection/1/2/1 forget")}),
          {"fire", "fire/1/bas_mode", "fire/1/detection/1/1/1/trouble"}},
         {"starcom",
          history(1, {order("input s100 1 1"), order("input s100 2 1"), order("unplug s100"),
                      request_of("s100/in/1 forget")}),
          {"", "s100/in/1", "s100/in/9", "zone/inputs"}}}};
};

}  // namespace

std::unique_ptr<Target> make_image_target() {
    return std::make_unique<ImageTarget>();
}

}  // namespace fuzz

#include "tests/simulation/revision.hpp"

#include "tests/support/sites.hpp"

namespace test {
namespace {

void replace(std::string& text, std::string_view old, const std::string& now) {
    text.replace(text.find(old), old.size(), now);
}

void insert_before(std::string& text, std::string_view place, const std::string& more) {
    text.insert(text.find(place), more);
}

/// As an installer does when the log has told the dialect.
void add_dialect(std::string& text, std::string_view link, std::string keys) {
    if (text.find("\n" + keys.substr(0, keys.find(", "))) == std::string::npos) {
        insert_before(text, fmt::format("name = \"{}\"", link), one_key_a_line(std::move(keys)));
    }
}

/// Most of it goes first, so that all else gets another number.
void add_ballast(std::string& text, const Plan& plan, Dice& dice) {
    if (plan.sensors < 14 && dice.chance(50)) {
        insert_before(text, "[[ipp.device]]", ipp_device("spare", dice.pick(50, 51), "rom8"));
    }
    if (dice.chance(50)) {
        insert_before(text, "[[ipp]]",
                      "[[ipp]]\nname = \"spare\"\nport = \"/dev/ttyS9\"\n" + ipp_devices(3));
    }
    if (dice.chance(30)) {
        add_dialect(text, "north", std::string{plan.ipp_dialect.keys().view()});
    }
    if (dice.chance(30)) {
        add_dialect(text, "yard", std::string{plan.star_dialect.keys().view()});
    }
    replace(text, "events = 2048", fmt::format("events = {}", dice.among(std::array{2048, 4096})));
    replace(text, "max_seals = 32", fmt::format("max_seals = {}", dice.pick(32, 40)));
    replace(text, "max_devices = 16", fmt::format("max_devices = {}", dice.pick(16, 24)));
    for (int spare = dice.pick(0, 3); spare > 0; --spare) {
        const std::string name = fmt::format("spare{}", dice.pick(1, 2) + 2 * spare);
        insert_before(text, "[[zone]]",
                      zone(name, {dice.among(plan.sources).text(), dice.among(plan.sources).text()},
                           fmt::format("relays = [\"north/rom/relays/{}\"]\non_stale = \"{}\"",
                                       Revision::first_spare_relay + dice.pick(0, 2),
                                       dice.chance(50) ? "alarm" : "hold")));
        insert_before(text, "[[starcom.point]]", starcom_point(100 + spare, "zone/" + name));
    }
}

}  // namespace

std::string Revision::site_file(const Plan& plan, Dice& dice) const {
    std::string text = plan.site_file();
    add_ballast(text, plan, dice);
    constexpr std::array ports{"/dev/ttyS1", "/dev/ttyS2", "/dev/ttyS3", "127.0.0.2"};
    for (std::size_t link = 0; link < moved.size(); ++link) {
        replace(text, ports.at(link),
                fmt::format("{}{}", ports.at(link), moved.at(link) ? "0" : ""));
    }
    if (has_changed_reader) {
        insert_before(text, "name = \"r1\"", "adi = 1\n");
    }
    if (has_dead_reader) {
        insert_before(text, "[[star.reader]]", star_reader("spare", 9));
    }
    return text;
}

}  // namespace test

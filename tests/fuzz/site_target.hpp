// Plays scripts on a small site: a link of one protocol, or one of each.
#pragma once

#include "tests/fuzz/light_site.hpp"
#include "tests/fuzz/stories.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/fuzz/wire_forms.hpp"

namespace fuzz {

class SiteTarget final : public Target {
public:
    /// As for stories_of.
    explicit SiteTarget(std::string_view name);

    /// The stories, and one for each command of the first site, with the simulator's frames.
    std::vector<Script> seeds() override;
    unsigned run(const Script& script) override;
    void repair(std::uint8_t variant, Bytes before, Step& step) const override;
    std::optional<Step> invent(std::uint8_t variant, Dice& dice) const override;

    /// What crosses the first link during a script, as steps that wait, send and receive.
    std::vector<Step> traffic_of(const Script& script);
    /// Its image stays as the last script has left it.
    PreparedSite& site_of(std::uint8_t variant) const { return *sites_[variant % sites_.size()]; }

private:
    void play(LightSite& site, const Step& step) const;
    Script record(LightSite& site, const Script& story) const;
    Script record_command(const shm::Table& table, const shm::CommandSpec& command) const;

    Stories stories_;
    std::vector<std::unique_ptr<PreparedSite>> sites_;
    const WireForm* wire_;
    bool is_about_commands_;
};

}  // namespace fuzz

#include "tools/sim/equipment.hpp"

#include "shm/paths.hpp"

namespace sim {

using rtiod::SimulatorPart;

Equipment::Equipment(const rtiod::SiteConfig& site, const Report& report, std::uint32_t seed) {
    for (const auto& config : site.links) {
        Link& link = links_.emplace_back(Link{config->name, Line{config->baud, seed++}});
        link.line.share_air_with(links_.front().line);
        for (const auto& [kind, part] : rtiod::registered<SimulatorPart>()) {
            if (kind == config->kind) {
                link.model = part->make(*config, link.line, report);
            }
        }
        if (link.model == nullptr) {
            throw std::runtime_error{
                fmt::format("{}: {} has no simulator", link.name, config->kind)};
        }
    }
}

void Equipment::obey(Time now, std::string_view text) {
    const Instruction instruction = Instruction::parse(text);
    Link& link = link_named(instruction.link);
    if (!link.model->obey(now, instruction) &&
        !(instruction.path.empty() && link.line.obey(now, instruction))) {
        throw BadInstruction{
            fmt::format("\"{}\" is no command for {}; `help` lists them", instruction.verb,
                        instruction.path.empty() ? instruction.link : instruction.path)};
    }
}

Gauge Equipment::gauge(std::string_view path) {
    Link& link = link_named(rtio::shm::take_segment(path));
    return link.model->gauge(path);
}

Equipment::Link& Equipment::link_named(std::string_view name) {
    const auto link = std::ranges::find(links_, name, &Link::name);
    if (link == links_.end()) {
        throw BadInstruction{fmt::format("the site has no link \"{}\"", name)};
    }
    return *link;
}

std::string Equipment::help() {
    std::string text{Line::help()};
    for (const auto& [kind, part] : rtiod::registered<SimulatorPart>()) {
        text += part->help();
    }
    return text;
}

void Equipment::from_service(std::size_t link, Time now, Bytes bytes) {
    const Time arrival = links_[link].line.carry_in(now, bytes);
    if (arrival != never) {
        links_[link].arriving.emplace_back(arrival, ByteString{bytes.begin(), bytes.end()});
    }
}

ByteString Equipment::to_service(std::size_t link, Time now) {
    Link& at = links_[link];
    for (; !at.arriving.empty() && at.arriving.front().first <= now; at.arriving.pop_front()) {
        at.model->on_bytes(at.arriving.front().first, at.arriving.front().second);
    }
    if (at.model->deadline() <= now) {
        at.model->on_timer(now);
    }
    return at.line.take(now);
}

Time Equipment::deadline(std::size_t link) const {
    const Link& at = links_[link];
    return std::min({at.line.deadline(), at.model->deadline(),
                     at.arriving.empty() ? never : at.arriving.front().first});
}

}  // namespace sim

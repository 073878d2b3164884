#include "tools/sim/equipment.hpp"

#include "rtio/protocols/ipp/simulator.hpp"
#include "rtio/protocols/panel/simulator.hpp"
#include "rtio/protocols/star/simulator.hpp"
#include "rtio/protocols/starcom/simulator.hpp"

namespace sim {
namespace {

struct ModelKind {
    std::string_view kind;
    std::unique_ptr<Model> (*make)(const rtiod::LinkConfig&, Line&, const Report&);
    std::string_view (*help)();
};

template <class Devices, class Config>
constexpr ModelKind model_kind(std::string_view kind) {
    return {kind,
            [](const rtiod::LinkConfig& config, Line& line,
               const Report& report) -> std::unique_ptr<Model> {
                return std::make_unique<Devices>(dynamic_cast<const Config&>(config), line, report);
            },
            Devices::help};
}

constexpr std::array model_kinds{
    model_kind<IppBus, rtiod::ipp::Config>("ipp"),
    model_kind<StarYard, rtiod::star::Config>("star"),
    model_kind<FirePanel, rtiod::panel::Config>("panel"),
    model_kind<SenstarHost, rtiod::starcom::Config>("starcom"),
};

}  // namespace

Equipment::Equipment(const rtiod::SiteConfig& site, const Report& report, std::uint32_t seed) {
    for (const auto& config : site.links) {
        Link& link = links_.emplace_back(Link{config->name, Line{config->baud, seed++}});
        link.model = std::ranges::find(model_kinds, config->kind, &ModelKind::kind)
                         ->make(*config, link.line, report);
    }
}

void Equipment::obey(Time now, std::string_view text) {
    const Instruction instruction = Instruction::parse(text);
    const auto link = std::ranges::find(links_, instruction.link, &Link::name);
    if (link == links_.end()) {
        throw BadInstruction{fmt::format("the site has no link \"{}\"", instruction.link)};
    }
    if (!link->model->obey(now, instruction) &&
        !(instruction.path.empty() && link->line.obey(now, instruction))) {
        throw BadInstruction{
            fmt::format("\"{}\" is no command for {}; `help` lists them", instruction.verb,
                        instruction.path.empty() ? instruction.link : instruction.path)};
    }
}

std::string Equipment::help() {
    std::string text{Line::help()};
    for (const ModelKind& kind : model_kinds) {
        text += kind.help();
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

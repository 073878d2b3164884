#include "tests/fuzz/stories.hpp"

#include "rtio/protocols/star/radio.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "tests/fuzz/requests.hpp"
#include "tests/support/sites.hpp"

namespace fuzz {
namespace {

namespace star = rtiod::star;
namespace starcom = rtiod::starcom;
using namespace test;
using Steps = std::vector<Step>;

Script story(std::uint8_t variant, std::initializer_list<Steps> parts) {
    Script script{variant};
    for (const Steps& part : parts) {
        script.steps.insert(script.steps.end(), part.begin(), part.end());
    }
    return script;
}

Steps wait(Duration duration) {
    return {Step::of(Action::wait, duration / 1ms)};
}

Steps stall(Duration duration) {
    return {Step::of(Action::stall, duration / 1ms)};
}

Steps sim(std::string_view order) {
    return {Step::of(Action::order, order)};
}

Steps ask(std::string_view request) {
    return {request_of(request)};
}

Steps record(std::size_t frames) {
    return {frames, Step{Action::answer}};
}

Steps receive(Bytes frame) {
    return {Step::of(Action::receive, frame)};
}

Steps restart() {
    return {Step::of(Action::restart, 1)};
}

/// What can befall any link.
void add_mishaps(Stories& stories, const std::string& link) {
    const Steps& start = stories.warm_up;
    for (const auto& [fault, cure] : {std::pair{"unplug {}", "plug {}"},
                                      {"cut {}", "mend {}"},
                                      {"echo {} on", "echo {} off"},
                                      {"drop {} 2", "repeat {}"},
                                      {"deafen {} 2", "truncate {}"},
                                      {"delay {} 130", "corrupt {}"}}) {
        stories.scripts.push_back(
            story(0, {start, sim(fmt::format(fmt::runtime(fault), link)), wait(1500ms),
                      sim(fmt::format(fmt::runtime(cure), link)), record(2)}));
    }
    stories.scripts.push_back(story(0, {start, stall(2s), record(2), stall(40s), record(2)}));
    stories.scripts.push_back(story(0, {start, restart(), record(2)}));
    stories.scripts.push_back(story(0, {start, record(1), {Step::of(Action::watch, link)}}));
}

std::string fence_site() {
    return ipp_link() + ipp_device("pm", 1, "pm2") +
           ipp_device("rom", 2, "rom8", "heartbeat_relay = 8\non_stop = \"alarm\"");
}

Stories ipp_stories() {
    const Steps start = wait(1300ms);
    return {
        {fence_site() + zone("fence", {"north/pm/cable_a/1-40", "north/pm/tamper"},
                             "relays = [\"north/rom/relays/1\"]\nhold_s = 1"),
         ipp_link("byte_order = \"little\"\nchecksum_from = \"header\"") +
             ipp_device("mtp", 1, "mtp2") + ipp_device("link", 2, "m330") +
             ipp_device("aim", 3, "aim2") + ipp_device("rom", 4, "rom16", "on_start = \"alarm\""),
         ipp_link("discover = true\noffline_after = 1") + ipp_device("aim", 3, "aim2")},
        {story(0, {record(5)}), story(1, {record(8)}),
         story(0, {sim("dialect north little delimiter"), record(4)}),
         story(0, {start, sim("alarm north/pm/cable_a/17-19 1"), record(4)}),
         story(0, {start, sim("alarm north/pm/cable_a_fault"), record(2),
                   sim("clear north/pm/cable_a_fault"), record(2)}),
         story(0,
               {start, ask("north/rom/relays/2 set value=true"), record(4), restart(), record(3)}),
         story(0, {start, sim("jam north/rom 3"), ask("north/rom/relays/3 set value=true"),
                   record(4)}),
         story(0, {start, sim("power-cycle north/rom"), record(3)}),
         story(0, {start, sim("clock north/pm off"), ask("north/pm get-clock"), record(2)}),
         story(0, {start, sim("add north 2 aim2"), record(3)}),
         story(1, {start, sim("alarm north/aim/line_faults/2"), sim("alarm north/link/alarm"),
                   record(4)}),
         story(2, {sim("add north 1 m330"), sim("add north 2 rom8"), record(8)}),
         story(2, {start, sim("offline north/aim"), wait(2s), sim("online north/aim"), record(2)})},
        start};
}

std::string yard_site(const std::string& link_keys, const std::string& readers) {
    return star_link("baud = 38400\nmax_seals = 4\nmissing_after = 1\n" + link_keys) +
           "[star.opcodes]\nset = 0x98\ndeep_sleep = 0xA1\nhard_wakeup = 0xA2\n"
           "start_burst = 0xB8\nstart_burst_all = 0x38\n"
           "[[star.seal]]\nid = \"IADA01052719\"\n" +
           readers;
}

/// A seal's alert, which the simulator sends only as type 77h: unsynchronized, or as a burst.
auto alert_frame(std::uint8_t type, Bytes fields, bool kept) {
    rtiod::Buffer<star::max_data_size> data;
    data.add(0x4080, 2).add(1).add(0x0101, kept ? 2 : 0);
    data.add(star::SealRecord::head_size + fields.size());
    data.add(star::parse_seal_name("IADA01052719").value_or(0), star::seal_id_size);
    const std::uint16_t word = kept ? star::in_packets | star::get_burst : star::unsync;
    return star::encode(
        {1, static_cast<std::uint16_t>(star::from_reader | word), data.add(type).add(fields)});
}

void add_later_alerts(Stories& stories) {
    // The status alone, with the OrgID, and behind a mask with the long status.
    for (const ByteString& fields :
         {ByteString{0x80}, {0x00, 1, 2, 3}, {0x81, 0x00, 0xA0, 0xA0, 0x00, 0x00, 0x00}}) {
        for (const std::uint8_t type : {star::alert_forced, star::alert_wire_closed}) {
            stories.scripts.push_back(
                story(0, {stories.warm_up, receive(alert_frame(type, fields, false)), wait(50ms)}));
            stories.scripts.push_back(
                story(0, {stories.warm_up,
                          ask("yard/r1 burst"),
                          {Step::of(Action::answer, alert_frame(type, fields, true))}}));
        }
    }
}

Stories star_stories() {
    // Sessions take 3 s unless the reader's wake-up time is cut.
    const Steps quick = story(0, {sim("param yard/r1 thw1 9"), sim("param yard/r1 thw2 9")}).steps;
    const Steps start = story(0, {quick, wait(400ms)}).steps;
    const std::string verifying = "verify_every_s = 1\nts = 2\narea = \"gate\"\n";
    Stories stories{
        {yard_site("", star_reader("r1", 1, "alerts = \"unsync\"\nverify_every_s = 0\nts = 2")),
         yard_site("", star_reader("r1", 1, verifying + "channels = [1, 2]\nalerts = \"poll\"")) +
             zone("gate", {"yard/tampered", "yard/seals/IADA01052719/open"}),
         yard_site("crc = \"kermit\"\ncrc_order = \"little\"\noffline_after = 1\n",
                   star_reader("r1", 1, verifying + "mask = 0x8000") +
                       star_reader("r2", 2, verifying + "alerts = \"unsync\""))},
        {story(0, {record(6)}), story(1, {quick, record(16)}),
         story(0, {sim("dialect yard ibm-3740 little channel_last no-address"), record(4)}),
         story(0, {start, sim("tamper yard/IADA01052719"), record(3)}),
         story(0, {start, sim("radio-error yard/r1 3"), ask("yard/r1 verify"), record(2),
                   sim("radio-error yard/r1 0")}),
         story(0, {start, sim("power-cycle yard/r1"), sim("param-error yard/r1 1"), record(5)}),
         story(0, {start, sim("break yard/IADA01052719"), ask("yard/r1 verify"), record(3),
                   sim("repair yard/IADA01052719")}),
         story(0, {start, sim("seals yard/r1 9"), ask("yard/r1 verify"), record(6)}),
         story(1, {start, sim("tune yard/IADA01052719 2"), sim("tamper yard/IADA01052719"),
                   record(10), sim("rearm yard/IADA01052719"), record(6)}),
         story(1, {start, sim("seals yard/r1 6"), sim("tamper yard/SIMA00000006"), record(12)}),
         story(1, {start, sim("status yard/r1 0x4084"), sim("burst-error yard/r1 6"), record(8)}),
         story(1, {start, sim("garble yard/IADA01052719"), wait(1s), record(8)}),
         story(1, {start, wait(1s), sim("remove yard/IADA01052719"), wait(3s), record(6),
                   ask("yard/seals/IADA01052719 forget")}),
         story(2, {quick, sim("param yard/r2 thw1 9"), sim("seal yard/r2 IADA01052719"), wait(1s),
                   record(6), sim("offline yard/r1"), wait(2s), sim("online yard/r1"), record(4)})},
        start};
    add_later_alerts(stories);
    return stories;
}

std::string fire_site(const std::string& keys) {
    return panel_link("baud = 115200\nmax_devices = 4\nsilence_s = 10\n" + keys);
}

Stories panel_stories() {
    const Steps start = wait(4500ms);
    const Steps alarm = sim("alarm fire/1/detection/1/1/1");
    return {
        {fire_site("") + zone("hall", {"fire/alarm", "fire/1/detection/1/1/1/trouble"}),
         fire_site("crc = \"kermit\"\ncrc_from = \"start\"\ns_frame_bit = \"0\"\n"
                   "stations = [1, 2]\nsync_time_every_s = 5\nunprompted = false")},
        {story(0, {record(5)}),
         story(1, {sim("stations fire 1"), sim("strict fire on"), record(8)}),
         story(0, {sim("dialect fire xmodem start 0 long"), alarm, record(6)}),
         story(0, {start, alarm, record(1), sim("also fire/1/detection/1/1/1 0x0C"), record(1),
                   sim("clear fire/1/detection/1/1/1"), record(1)}),
         story(0, {start, sim("mode fire/2/interlocking/235/236/1 2"), sim("bas fire 1 7"),
                   record(4)}),
         story(0, {sim("units fire 3"), sim("devices fire 3 1"), record(5)}),
         story(0, {sim("units fire 8"), sim("devices fire 7 4"), record(5),
                   ask("fire forget-overflow")}),
         story(1, {sim("units fire 53"), sim("devices fire 53"), record(4)}),
         story(0, {start, sim("serial fire 65535"), alarm, record(5)}),
         story(0, {sim("polls fire 0.5 own"), alarm, start, sim("power-cycle fire"), record(4)}),
         story(0, {sim("polls fire 3 none"), alarm, start, ask("fire reset"), record(5)}),
         story(0,
               {alarm, start, sim("offline fire"), sim("remove fire/1/detection/1/1/1"), wait(11s),
                sim("online fire"), record(5), ask("fire/1/detection/1/1/1 forget")})},
        start};
}

std::string host_site(const std::string& keys) {
    return starcom_link("max_inputs = 4\n" + keys) + starcom_point(1, "s100/in/1");
}

Stories starcom_stories() {
    const Steps start = story(0, {sim("input s100 1 1"), record(1)}).steps;
    const ByteString several{2, 2, 2, 0, 3, 1, 1, 2, 1, 3, 4, 2, 0, 1, 9, 3, 'l', 'o', 'g'};
    Steps many;
    for (std::uint16_t point = 1; point <= 6; ++point) {
        many.push_back(Step::of(Action::receive, starcom::encode_status(point, 1)));
    }
    return {{host_site(""), host_site("value_codes = [3, 4]\nstale_value = 2") +
                                starcom_point(2, "zone/inputs") +
                                zone("inputs", {"s100/in/2", "s100/in/3"}, "hold_s = 1")},
            {story(0, {start, sim("input s100 1 0"), record(1), ask("s100/in/1 forget")}),
             story(1, {receive(starcom::encode(several)), wait(2s)}),
             story(1, {many, ask("s100 forget-overflow")}),
             story(1, {sim("cut s100"), many, sim("unplug s100"), wait(1s), sim("mend s100"),
                       sim("plug s100"), wait(1s)})},
            start};
}

Stories whole_site_stories() {
    const Steps start = story(0, {sim("param yard/r1 thw1 9"), wait(300ms)}).steps;
    return {{fence_site() + yard_site("", star_reader("r1", 1, "verify_every_s = 0\nts = 2")) +
             fire_site("") + host_site("") + starcom_point(2, "zone/all") +
             zone("all", {"north/pm/cable_a/1-40", "yard/tampered", "fire/alarm"},
                  "relays = [\"north/rom/relays/1\"]")},
            {story(0, {start, ask("north/rom/relays/1 set value=false"),
                       ask("north/rom/relays/2 set value=true"), restart()}),
             story(0, {start, sim("alarm fire/1/detection/1/1/1"), sim("input s100 1 1"), wait(1s),
                       ask("fire/1/detection/1/1/1 forget"), ask("s100/in/1 forget")}),
             story(0, {start, ask("yard/r1 verify"), ask("fire silence"), stall(3s), wait(500ms),
                       sim("unplug yard"), sim("unplug fire"), sim("unplug north")})},
            start};
}

}  // namespace

Stories stories_of(std::string_view name) {
    if (name == "command") {
        return whole_site_stories();
    }
    auto [stories, link] = name == "ipp"     ? std::pair{ipp_stories(), "north"}
                           : name == "star"  ? std::pair{star_stories(), "yard"}
                           : name == "panel" ? std::pair{panel_stories(), "fire"}
                                             : std::pair{starcom_stories(), "s100"};
    add_mishaps(stories, link);
    return stories;
}

}  // namespace fuzz

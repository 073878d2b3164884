#include "rtio/protocols/star/reader.hpp"

#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

constexpr std::uint8_t alert_bits = mode_unsync | mode_keep_bursts;
/// What the first Verify expects if the site file gives no hint.
constexpr std::size_t first_guess = 12;
/// Enough to call for the widest window and a single try.
constexpr std::size_t multitude = 255;

}  // namespace

Reader::Reader(const Config& line, WitnessId place, const Host& host)
    : config{line.readers[place]},
      index{place},
      record{host.alarms().record(shm::join_path(line.name, config.name))},
      address{config.address},
      host_{host},
      crowd_{
          std::max({config.expected_seals, line.seals.size() / line.readers.size(), first_guess})} {
}

void Reader::on_answer(Bytes status, Bytes more_status) {
    if (online_ == false) {
        host_.log("{} is online", config.name);
    }
    online_ = true;
    failures = 0;
    may_sleep = false;
    if (!verifies()) {
        host_.alarms().regain(index);
    }
    other_address.reset();
    Report report = host_.alarms().report(record);
    report.seen().set_flag(online, true);
    for (unsigned flag = 0; flag < status.size() * 8; ++flag) {
        report.set_flag(first_flag + flag, (status[flag / 8] << flag % 8 & 0x80) != 0);
    }
    if (more_status.size() >= 2) {
        report.set_number(status_c, more_status[0]).set_number(status_d, more_status[1]);
    }
}

void Reader::on_failure(unsigned patience) {
    may_sleep = true;
    if (other_address) {
        std::swap(address, *other_address);
    }
    if (++failures >= patience || online_ == false) {
        go_offline();
    }
}

void Reader::go_offline() {
    if (online_ != false) {
        host_.log("{} is offline", config.name);
    }
    online_ = false;
    may_sleep = true;
    setup = Setup::thw;
    saved.reset();
    host_.alarms().report(record).set_flag(online, false).doubt_from(first_flag);
    lose_sight();
}

void Reader::go_stale() {
    host_.alarms().report(record).doubt_from(first_flag);
    lose_sight();
}

void Reader::lose_sight() {
    host_.alarms().lose(index);
    verifies_done = 0;
    verify_due = long_ago;
}

Request Reader::setup_request() const {
    Request request{address, setup == Setup::write_mode ? write_parameters : read_parameters};
    if (setup == Setup::thw) {
        request.data.add(parameter_thw(config.channel));
    } else if (setup == Setup::id) {
        request.data.add(parameter_id);
    } else {
        request.data.add(parameter_mode(config.channel));
    }
    if (setup == Setup::write_mode) {
        request.data.add((mode & ~alert_bits) | *config.alerts);
    }
    return request;
}

void Reader::on_setup(const Response& response) {
    constexpr std::array<std::size_t, 4> sizes{2, 1, 0, 4};
    constexpr std::array steps{"read its Thw", "read its MODE", "write its MODE", "read its ID"};
    const auto step = static_cast<std::size_t>(setup);
    const bool worked =
        response.kind == Response::Kind::reply && response.data.size() >= sizes[step];
    const std::uint32_t value = worked ? number_at(response.data, 0, sizes[step]) : 0;
    if (!worked) {
        host_.log("{}: cannot {}: {}", config.name, steps[step],
                  response.kind == Response::Kind::error ? error_meaning(response.error)
                                                         : "a garbled reply");
    }
    if (setup == Setup::thw) {
        thw = worked ? value : default_thw;
        setup = Setup::mode;
    } else if (setup == Setup::mode) {
        // Not knowing, ask it for alerts: that costs a little line time and loses none.
        mode = worked ? value : mode_keep_bursts;
        const bool differs = worked && config.alerts && (mode & alert_bits) != *config.alerts;
        setup = differs ? Setup::write_mode : Setup::id;
    } else if (setup == Setup::write_mode) {
        mode = worked ? (mode & ~alert_bits) | *config.alerts : mode;
        setup = Setup::id;
    } else {
        id = worked ? std::optional{value} : std::nullopt;
        setup = Setup::done;
    }
}

Transmission Reader::next_verify() const {
    const std::size_t seals = widen_ ? multitude : crowd();
    return on_its_channel(Transmission::verify(opcode_verify, sized_for(config.window, seals)));
}

Transmission Reader::check_of(SealId seal) const {
    Window window = config.window;
    // Only one seal answers, so a few slots do.
    window.nr = 4;
    window.rr = 3;
    window.nt = window.rt = 0;
    return on_its_channel(Transmission::verify(opcode_addressed_verify, window, seal));
}

Transmission Reader::on_its_channel(Transmission sent) const {
    sent.channel = config.channel;
    sent.adi = config.adi;
    return sent;
}

void Reader::on_verified(std::size_t heard, std::size_t new_seals) {
    host_.alarms().regain(index);
    verifies_failed = 0;
    ++verifies_done;
    // Newcomers hint at more behind them, unheard for collisions.
    crowd_ = std::max(config.expected_seals, heard + heard / 4 + 3 * new_seals);
    // In a window far too small every slot collides, which sounds just like an empty yard. So one
    // Verify in eight listens widely then, beginning with the next.
    quiet_verifies_ = 2 * heard <= own_seals() ? quiet_verifies_ + 1 : 0;
    widen_ = quiet_verifies_ % 8 == 1;
}

}  // namespace rtiod::star

#include "tests/support/world.hpp"

#include <sstream>

#include "clients/lib/reasons.hpp"
#include "tests/support/allocations.hpp"

namespace test {
namespace {

namespace shm = rtio::shm;

std::string show(const rtio::Reading& reading) {
    std::ostringstream text;
    if (reading.quality == rtio::Quality::unknown) {
        return "unknown";
    }
    text << reading.value << (reading.quality == rtio::Quality::good ? "" : " stale");
    return text.str();
}

}  // namespace

ByteString bytes_of(std::string_view hex) {
    const auto bytes = rtiod::parse_hex(hex).value();
    return {bytes.begin(), bytes.end()};
}

std::string hex_of(rtiod::Bytes bytes) {
    std::string text;
    for (const std::uint8_t byte : bytes) {
        text += fmt::format("{}{:02X}", text.empty() ? "" : " ", byte);
    }
    return text;
}

World::World(const std::string& site_file, std::uint32_t seed,
             const std::vector<std::string>& orders)
    : config_{rtiod::parse_site("site.toml", site_file)},
      equipment_{config_, [this](const std::string& line) { reports.push_back(line); }, seed},
      random_{seed} {
    for (const std::string& order : orders) {
        equipment_.obey(now_, order);
    }
    restart();
}

template <class Call>
void World::call_site(Call call) {
    const std::size_t before = CountAllocations::total();
    {
        const CountAllocations counting{true};
        call();
        flush(site_->rounds());
        while (!unreported_sends_.empty()) {
            const rtiod::LinkId link = unreported_sends_.front();
            unreported_sends_.pop_front();
            site_->on_sent(link, clocks());
        }
        while (!works_in_steps && site_->has_work()) {
            site_->work(clocks());
            flush(site_->rounds());
        }
    }
    if (CountAllocations::total() != before) {
        throw std::logic_error{"the real-time path allocated"};
    }
    kept.notice(now_);
    while (auto event = follower_->poll()) {
        events.push_back(std::move(*event));
    }
    on_step();
}

void World::begin_image() {
    unreported_sends_.clear();
    unwritten_.clear();
    held_.assign(config_.links.size() + config().links.size(), 0);
    stores_.clear();
    cells_.clear();
    memory_ = std::make_unique<rtio::shm::MemoryImage>(
        shm::ImagePlan{config().directory, config().service.events}, ++runs_);
    paths_.emplace(image().directory());
    links_.assign(config_.links.size(), std::nullopt);
    for (rtiod::LinkId link = 0; link < config().links.size(); ++link) {
        for (std::size_t wire = 0; wire < links_.size(); ++wire) {
            links_[wire] =
                config_.links[wire]->name == config().links[link]->name ? link : links_[wire];
        }
    }
}

void World::connect_links() {
    sync_ports();
    for (rtiod::LinkId link = 0; link < config().links.size(); ++link) {
        if (wire_of(link) == links_.size()) {
            call_site([&] { site_->on_close(link, clocks()); });
        }
    }
}

void World::restart() {
    site_.reset();
    begin_image();
    follower_.emplace(image(), rtio::detail::Selection{{}}, true, 0);
    rtiod::memory::Memory& memory = kept.begin_run();
    site_ = std::make_unique<rtiod::Site>(config(), image(), static_cast<Io&>(*this), clocks());
    memory.take_unclaimed();
    heard_.assign(config_.links.size(), now_);
    unread_.assign(config_.links.size(), {});
    swallowed_.assign(config_.links.size(), 0);
    open_.assign(config_.links.size(), std::nullopt);
    connect_links();
}

void World::restart(const std::string& site_file) {
    site_.reset();
    changed_config_ =
        std::make_unique<rtiod::SiteConfig>(rtiod::parse_site("site.toml", site_file));
    restart();
}

bool World::is_at_rest() const {
    return site_->is_at_rest() && site_->deadline() > now_ && !kept.is_writing();
}

void World::come_to_rest() {
    // One of those might take the very moment that this is waiting for.
    const unsigned every = std::exchange(reload_every, 0);
    if (!run_until([this] { return is_at_rest(); }, 1s)) {
        site_->set_pausing(clocks(), true);
        if (!run_until([this] { return is_at_rest(); }, 30s)) {
            throw std::logic_error{"the site never came to rest"};
        }
    }
    reload_every = every;
}

rtiod::Forecast World::reload(const std::string& site_file, Duration gap) {
    come_to_rest();
    auto wanted = std::make_unique<rtiod::SiteConfig>(rtiod::parse_site("site.toml", site_file));
    const auto changes = rtiod::Changes::between(config(), *wanted);
    rtiod::Forecast forecast = rtiod::Forecast::of(config(), *wanted, changes, image(),
                                                   clocks().wall + utc_offset(clocks().wall));
    const std::string handed_over = state();
    auto left = kept.current()->save();
    site_.reset();
    if (gap > 0s) {
        let_equipment_run(gap);
    }

    const auto old_memory = std::move(memory_);
    const rtiod::Predecessor predecessor{old_memory->image(), changes.afresh};
    changed_config_ = std::move(wanted);
    begin_image();
    rtiod::memory::Memory& memory =
        kept.begin_run(rtiod::unpack<rtiod::memory::Memory::Left>(rtiod::pack(left)));
    site_ = std::make_unique<rtiod::Site>(config(), image(), static_cast<Io&>(*this), clocks(),
                                          rtiod::Site::Inheritance{predecessor, handed_over});
    memory.take_unclaimed();
    rtio::detail::Follower follower{image(), rtio::detail::Selection{{}}, true,
                                    image().header().restated};
    follower.begin_with_changes_since(*follower_);
    follower_.emplace(std::move(follower));
    for (std::size_t wire = 0; wire < links_.size(); ++wire) {
        if (!links_[wire] || !predecessor.continues(config_.links[wire]->name)) {
            open_[wire].reset();
        }
    }
    call_site([&] { site_->on_stall(clocks(), gap); });
    connect_links();
    // A port that is closed is tried again at once.
    for (std::size_t wire = 0; wire < links_.size(); ++wire) {
        if (open_[wire] == false && !changes.changed.empty()) {
            call_site([&] { site_->on_close(*links_[wire], clocks()); });
        }
    }
    return forecast;
}

void World::cut_power() {
    kept.cut_power(random_);
    restart();
}

void World::stop() {
    call_site([&] { site_->stop(clocks()); });
    run_until([&] { return site_->stopped(); }, 5s);
    call_site([&] { site_->end(clocks()); });
}

void World::run(Duration duration) {
    run_until([] { return false; }, duration);
}

bool World::run_until(const std::function<bool()>& condition, Duration limit) {
    const Time end = now_ + limit;
    for (unsigned steps_at_once = 0; !condition();) {
        const Time next = next_deadline();
        if (next > end) {
            now_ = end;
            return false;
        }
        steps_at_once = next > now_ ? 0 : steps_at_once + 1;
        if (steps_at_once > 10'000) {
            throw std::logic_error{"a timer keeps firing without time passing"};
        }
        now_ = std::max(now_, next);
        step();
        if (reload_every != 0 && ++steps_ >= reload_every && is_at_rest()) {
            reload(config().text);
            steps_ = 0;
        }
    }
    return true;
}

void World::stall(Duration duration) {
    let_equipment_run(duration);
    call_site([&] { site_->on_stall(clocks(), duration); });
}

void World::sleep(Duration duration) {
    asleep_ += duration;
    call_site([&] { site_->on_stall(clocks(), duration); });
}

void World::let_equipment_run(Duration duration) {
    const Time end = now_ + duration;
    // By then every buffer is full.
    const Time busy_until = std::min(end, now_ + 3min);
    for (rtiod::LinkId link = 0; link < open_.size(); ++link) {
        for (Time at = now_; (at = std::max(at, equipment_.deadline(link))) <= busy_until;) {
            deliver(link, at);
        }
    }
    stall_ended_ = now_ = end;
}

void World::deliver(rtiod::LinkId link, Time at) {
    const ByteString bytes = equipment_.to_service(link, at);
    if (!bytes.empty() && open_[link] == true) {
        unread_[link].insert(unread_[link].end(), bytes.begin(), bytes.end());
    }
}

Time World::next_deadline() const {
    Time next = std::min(
        {site_->deadline(), kept.deadline(), stores_.empty() ? rtiod::never : stores_.front().due});
    for (std::size_t link = 0; link < open_.size(); ++link) {
        next = std::min({next, equipment_.deadline(link),
                         unread_[link].empty() ? rtiod::never : site_->readable_at(*links_[link])});
    }
    return site_->has_work() ? now_ : next;
}

/// As in the real loop, bytes come before timers.
void World::step() {
    for (rtiod::LinkId link = 0; link < open_.size(); ++link) {
        if (equipment_.deadline(link) <= now_) {
            deliver(link, now_);
        }
        read_port(link);
    }
    if (!stores_.empty() && stores_.front().due <= now_) {
        const Store store = stores_.front();
        stores_.pop_front();
        store_failed_ = disk_error != 0;
        if (disk_error == 0) {
            disk[cells_[store.cell]] = {0, rtiod::Recalled::State::present, store.value};
        }
        call_site([&] { site_->on_stored(store.link, clocks(), store.cell, disk_error); });
    }
    if (kept.deadline() <= now_) {
        if (const auto receipt = kept.on_timer(now_, disk_delay, disk_error != 0)) {
            call_site([&] { site_->on_receipt(clocks(), *receipt); });
        }
    }
    if (site_->deadline() <= now_) {
        call_site([&] { site_->on_timer(clocks()); });
    }
    if (site_->has_work()) {
        call_site([&] { site_->work(clocks()); });
    }
}

/// As a port does: a little at a time, for as long as the link's budget allows.
void World::read_port(rtiod::LinkId link) {
    std::deque<std::uint8_t>& unread = unread_[link];
    while (!unread.empty() && site_->readable_at(*links_[link]) <= now_) {
        const auto end =
            unread.begin() + std::min<std::ptrdiff_t>(std::ssize(unread), rtiod::Site::read_size);
        const ByteString bytes(unread.begin(), end);
        unread.erase(unread.begin(), end);
        heard_[link] = now_;
        on_delivery(link, bytes);
        call_site([&] {
            site_->on_bytes(*links_[link], clocks(), bytes);
            site_->on_backlog(*links_[link], clocks(), !unread.empty());
        });
    }
}

void World::sync_ports() {
    for (rtiod::LinkId link = 0; link < open_.size(); ++link) {
        const bool plugged = equipment_.line(link).plugged();
        if (!links_[link]) {
            unread_[link].clear();
        } else if (std::exchange(open_[link], plugged) != plugged) {
            swallowed_[link] = 0;
            unread_[link].clear();
            if (plugged) {
                equipment_.on_connect(link, now_);
            }
            call_site([&] {
                plugged ? site_->on_open(*links_[link], clocks())
                        : site_->on_close(*links_[link], clocks());
                site_->on_backlog(*links_[link], clocks(), false);
            });
        }
    }
}

void World::sim(std::string_view order) {
    equipment_.obey(now_, order);
    sync_ports();
}

void World::receive(std::string_view hex, rtiod::LinkId link) {
    receive(bytes_of(hex), link);
}

void World::receive(const ByteString& bytes, rtiod::LinkId link) {
    unread_[link].insert(unread_[link].end(), bytes.begin(), bytes.end());
    read_port(link);
}

const World::Answer& World::queue(std::string_view command, Duration timeout) {
    const auto take_word = [&command] {
        const std::string_view word = command.substr(0, command.find(' '));
        command.remove_prefix(std::min(word.size() + 1, command.size()));
        return word;
    };
    shm::Request request{0, (now_ + timeout).time_since_epoch().count(), take_word(), take_word()};
    while (!command.empty()) {
        const std::string_view word = take_word();
        request.argument_store.at(request.argument_count++) = {word.substr(0, word.find('=')),
                                                               word.substr(word.find('=') + 1)};
    }
    return queue_raw(shm::encode(request));
}

const World::Answer& World::queue_raw(std::span<const char> message) {
    const Answer& answer = answers.emplace_back();
    const rtiod::Ticket ticket{static_cast<std::uint32_t>(answers.size() - 1), 0, 1000, 4242};
    call_site([&] { site_->on_request(clocks(), ticket, message); });
    return answer;
}

const World::Answer& World::command(std::string_view command, Duration timeout) {
    const Answer& answer = queue(command, timeout);
    run_until([&] { return answer.outcome != "pending"; }, timeout + 10min);
    return answer;
}

rtio::Reading World::read(const std::string& point) const {
    const auto readings = read_all(image(), rtio::detail::Selection{{point}}, true);
    if (readings.size() == 1) {
        return readings[0];
    }
    const auto place = paths_->find_point(point);
    if (!place || !readings.empty()) {
        return {point};
    }
    const shm::Table& table = *place->record.table;
    const shm::Record blank = rtio::detail::blank_record(table, place->record.key);
    return rtio::detail::Shown{table, image().directory().schemas[place->schema], blank, {},
                               true,  rtio::detail::presumed_in(image(), table)}
        .reading(place->field, place->first_bit);
}

std::string World::why(const std::string& point) const {
    return rtio::detail::explain(image(), *paths_, point);
}

std::string World::show(const std::string& point) const {
    if (!paths_->find_point(point)) {
        throw std::logic_error{"no such point: " + point};
    }
    return test::show(read(point));
}

std::vector<std::string> World::changes(std::string_view path) const {
    std::vector<std::string> lines;
    for (const rtio::Event& event : events) {
        if (event.kind == rtio::Event::Kind::change && shm::is_within(event.point(), path)) {
            lines.push_back(event.point() + " " + test::show(event.reading));
        }
    }
    return lines;
}

std::uint64_t World::counter(std::string_view name, rtiod::LinkId link) const {
    const shm::Link& described = image().directory().links.at(links_.at(link).value());
    const auto found = std::ranges::find(described.counters, name);
    if (found == described.counters.end()) {
        throw std::logic_error{"no such counter"};
    }
    return image().counters(described)[found - described.counters.begin()].get();
}

bool World::logged(std::string_view text) const {
    return std::ranges::any_of(log_lines, [&](auto& line) { return line.find(text) != line.npos; });
}

rtiod::Now World::clocks() const {
    const rtiod::WallTime start = rtiod::CivilTime{2026, 1, 31, 8}.as_utc();
    return {now_, start + (now_.time_since_epoch() - 1000h) + wall_step + asleep_};
}

void World::send(rtiod::LinkId from, rtiod::Bytes bytes) {
    const CountAllocations counting{false};
    const rtiod::LinkId link = wire_of(from);
    if (open_.at(link) != true) {
        throw std::logic_error{"a machine sent on a closed port"};
    }
    now_ += write_delay;
    sent.push_back({link, now_, {bytes.begin(), bytes.end()}, now_ - heard_[link]});
    collisions += equipment_.line(link).busy(now_) ? 1 : 0;
    swallowed_[link] += equipment_.line(link).is_cut() ? bytes.size() : 0;
    equipment_.from_service(link, now_, bytes);
    // As the port does, it reports several sends of one call as one.
    if (std::ranges::count(unreported_sends_, from) == 0) {
        unreported_sends_.push_back(from);
    }
    if (on_write) {
        unwritten_.push_back(link);
    }
}

void World::flush(std::uint64_t rounds) {
    const CountAllocations counting{false};
    std::erase_if(unwritten_, [&](rtiod::LinkId link) {
        return held_[link] <= rounds && (on_write(link), true);
    });
}

void World::log(std::string_view line) {
    const CountAllocations counting{false};
    log_lines.emplace_back(line);
}

rtiod::Recalled World::recall(const std::string& name) {
    rtiod::Recalled recalled = disk.contains(name) ? disk[name] : rtiod::Recalled{};
    recalled.cell = cells_.size();
    cells_.push_back(name);
    return recalled;
}

void World::store(rtiod::LinkId link, std::uint32_t cell, std::uint32_t value) {
    const CountAllocations counting{false};
    stores_.push_back({now_ + disk_delay, link, cell, value});
}

void World::reply(const rtiod::Ticket& ticket, rtiod::Outcome outcome, std::string_view reason,
                  std::string_view result) {
    const CountAllocations counting{false};
    Answer& answer = answers.at(ticket.slot);
    if (answer.outcome != "pending") {
        throw std::logic_error{"a command got a second outcome"};
    }
    answer = {std::string{name_of(static_cast<rtio::Outcome>(outcome))}, std::string{reason},
              std::string{result}};
}

}  // namespace test

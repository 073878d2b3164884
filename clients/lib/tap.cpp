#include "rtio/tap.hpp"

#include "clients/lib/attachment.hpp"
#include "rtio/client.hpp"

namespace rtio {

using detail::Attachment;
using std::chrono::steady_clock;
using std::chrono::system_clock;

static_assert(int(Traffic::Kind::closed) == int(shm::TrafficKind::closed));

struct Tap::State {
    std::string run_dir;
    std::string link;
    std::shared_ptr<const Attachment> attachment;
    std::optional<shm::TrafficRing> ring;
    std::size_t index = 0;
    std::uint64_t position = 0;
    Timestamp last_time = system_clock::now();
    std::chrono::nanoseconds wall_offset =
        system_clock::now().time_since_epoch() - steady_clock::now().time_since_epoch();

    void follow(const std::shared_ptr<const Attachment>& latest) {
        const auto& links = latest->image().directory().links;
        const auto found = std::ranges::find(links, link, &shm::Link::name);
        if (found == links.end()) {
            throw Error{Error::Kind::no_such_point, "there is no link " + printable(link)};
        }
        ring = latest->image().traffic();
        if (!ring) {
            throw Error{Error::Kind::bad_image,
                        "the running service records no traffic; restart it "
                        "with the version that this program came with"};
        }
        attachment = latest;
        index = found - links.begin();
        position = 0;
    }

    std::optional<Traffic> drain() {
        for (shm::Chunk chunk; position < ring->last_seq();) {
            if (!ring->read(position + 1, chunk)) {
                // Well clear of the writer, or it would overtake us again at once.
                const std::uint64_t last = ring->last_seq();
                const std::uint64_t from = std::exchange(
                    position, std::max(position + 1,
                                       last - std::min<std::uint64_t>(last, ring->capacity() / 2)));
                return Traffic{
                    .kind = Traffic::Kind::lost,
                    .time = Timestamp{steady_clock::now().time_since_epoch() + wall_offset},
                    .lost = position - from};
            }
            ++position;
            if (chunk.link == index && chunk.kind <= shm::TrafficKind::closed) {
                const shm::Bytes bytes = chunk.payload();
                return Traffic{static_cast<Traffic::Kind>(chunk.kind),
                               Timestamp{std::chrono::nanoseconds{chunk.time_ns} -
                                         attachment->clock_lead() + wall_offset},
                               chunk.baud,
                               {bytes.begin(), bytes.end()}};
            }
        }
        return std::nullopt;
    }
};

Tap::Tap(std::string run_dir, std::string link, bool history)
    : state_{std::make_unique<State>(State{std::move(run_dir), std::move(link)})} {
    state_->follow(Attachment::open(state_->run_dir));
    const std::uint64_t last = state_->ring->last_seq();
    // The oldest eighth may be overwritten before we have read it.
    const std::uint64_t held = history ? state_->ring->capacity() / 8 * 7 : 0;
    state_->position = last - std::min(last, held);
}

Tap::Tap(Tap&& other) noexcept = default;
Tap& Tap::operator=(Tap&& other) noexcept = default;
Tap::~Tap() = default;

std::optional<Traffic> Tap::poll() {
    State& s = *state_;
    // Before the ring, so that its last bytes come first.
    const std::uint64_t successor = s.attachment->successor();
    const bool has_ended = !s.attachment->is_current();
    if (auto traffic = s.drain()) {
        s.last_time = traffic->time;
        return traffic;
    }
    // A service that has only stalled goes on with its ports open, so only a new run tells.
    const auto latest = has_ended ? Attachment::renew(s.attachment, s.run_dir) : s.attachment;
    if (latest == s.attachment) {
        return std::nullopt;
    }
    s.follow(latest);
    return latest->image().header().run == successor
               ? poll()
               : Traffic{.kind = Traffic::Kind::closed, .time = s.last_time};
}

}  // namespace rtio

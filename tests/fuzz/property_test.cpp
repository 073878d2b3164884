// What holds for every frame, request and name, tried on a fixed series of random ones.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <deque>
#include <sstream>

#include "clients/lib/follower.hpp"
#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "rtio/protocols/star/codec.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "shm/command.hpp"
#include "shm/memory_image.hpp"

namespace {

using namespace rtiod;
using ByteString = std::vector<std::uint8_t>;

/// A failure is shrunk, and lists the numbers that were drawn.
void for_all(int cases, const std::function<void()>& property) {
    const auto result =
        rc::detail::checkTestable(property, rc::detail::TestMetadata{},
                                  rc::detail::TestParams{.seed = 1, .maxSuccess = cases});
    std::ostringstream message;
    printResultMessage(result, message);
    EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << message.str();
}

std::uint64_t below(std::uint64_t limit) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::uint64_t>(0, limit));
}

ByteString bytes_from(const rc::Gen<std::uint8_t>& byte, std::size_t size) {
    return *rc::gen::container<ByteString>(size, byte);
}

/// Half of them mean something to one framing or another.
ByteString any_bytes(std::size_t size) {
    static const auto byte = rc::gen::oneOf(
        rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint8_t>()),
        rc::gen::elementOf(ByteString{0x00, 0x02, 0x03, 0x34, 0xE0, 0xEB, 0xEC, 0xED, 0xFE, 0xFF}));
    return bytes_from(byte, size);
}

ByteString idle_bytes() {
    return bytes_from(rc::gen::elementOf(ByteString{0x00, 0xFF}), below(2) * below(80));
}

/// Whether `encoded`, amid idle bytes, gives one frame that is `same` and no damage: with one cut
/// at each place in turn, and a byte at a time.
template <class Framing, class Same>
bool comes_back(const Framing& framing, Bytes encoded, Same same) {
    ByteString stream = idle_bytes();
    stream.insert(stream.end(), encoded.begin(), encoded.end());
    std::ranges::copy(idle_bytes(), std::back_inserter(stream));

    const auto decodes = [&](std::size_t first_read, std::size_t later_reads) {
        Scanner<Framing> decoder{framing};
        typename Framing::Frame frame;
        int frames = 0;
        for (std::size_t at = 0, size = first_read; at < stream.size();
             at += std::exchange(size, later_reads)) {
            Bytes read = Bytes{stream}.subspan(at, std::min(size, stream.size() - at));
            for (Found found; (found = decoder.next(read, frame)) != Found::nothing; ++frames) {
                if (found == Found::damage || !same(frame)) {
                    return false;
                }
            }
        }
        return frames == 1;
    };
    for (std::size_t cut = 0; cut < stream.size(); ++cut) {
        if (!decodes(cut, stream.size())) {
            return false;
        }
    }
    return decodes(1, 1);
}

TEST(Properties, AnIppFrameComesBackInEveryDialectWhereverReadsCutIt) {
    for (const ipp::Dialect& dialect : ipp::candidates()) {
        for_all(25, [&] {
            const ByteString data = any_bytes(below(ipp::max_data_size + 1));
            ipp::Frame sent{static_cast<std::uint8_t>(below(ipp::last_slave + 1)), ipp::master,
                            static_cast<std::uint16_t>(below(0x10000)), data, dialect};
            if (below(2) == 1) {
                std::swap(sent.destination, sent.source);
            }
            RC_ASSERT(comes_back(ipp::Framing{{dialect}}, encode(sent), [&](const auto& got) {
                return got.destination == sent.destination && got.source == sent.source &&
                       got.function == sent.function && std::ranges::equal(got.data, data) &&
                       got.dialect == dialect;
            }));
        });
    }
}

TEST(Properties, AStarFrameComesBackInEveryDialectWhereverReadsCutIt) {
    for (const star::Dialect& dialect : star::candidates()) {
        for_all(25, [&] {
            const ByteString data = any_bytes(below(star::max_data_size + 1));
            const star::Frame sent{static_cast<std::uint16_t>(below(0x10000)),
                                   static_cast<std::uint16_t>(below(0x10000)), data, dialect};
            const bool crc_has_address = (sent.word & star::from_reader) == 0 || below(2) == 0;
            const auto encoded = encode(sent, crc_has_address);
            RC_ASSERT(comes_back(star::Framing{{dialect}}, encoded, [&](const auto& got) {
                return got.address == sent.address && got.word == sent.word &&
                       std::ranges::equal(got.data, data) && got.dialect == dialect;
            }));
        });
    }
}

TEST(Properties, APanelFrameComesBackInEveryDialectWhereverReadsCutIt) {
    constexpr std::array unit_sizes{panel::full_unit_size, panel::bas_unit_size,
                                    panel::short_unit_size};
    for (const panel::Dialect& dialect : panel::candidates()) {
        for_all(25, [&] {
            const auto type = static_cast<panel::FrameType>(below(3));
            // An information frame is never empty.
            const std::size_t size =
                unit_sizes[below(type == panel::FrameType::information ? 2 : 3)];
            const panel::Frame sent{below(2) == 1,
                                    type,
                                    static_cast<std::uint8_t>(1 + below(3)),
                                    number_at<std::uint16_t>(any_bytes(2), 0, 2),
                                    panel::Body{any_bytes(size - panel::short_unit_size)},
                                    dialect};
            RC_ASSERT(comes_back(panel::Framing{{dialect}}, encode(sent), [&](const auto& got) {
                return got.to_panel == sent.to_panel && got.type == type &&
                       got.equipment == sent.equipment && got.serial == sent.serial &&
                       got.body == sent.body && got.dialect == dialect;
            }));
        });
    }
}

TEST(Properties, AStarcomFrameComesBackWhereverReadsCutIt) {
    for_all(200, [] {
        const ByteString messages = any_bytes(below(starcom::max_received_size + 1));
        RC_ASSERT(comes_back(starcom::Framing{}, starcom::encode(messages),
                             [&](Bytes got) { return std::ranges::equal(got, messages); }));
    });
}

TEST(Properties, ARequestComesBack) {
    for_all(200, [] {
        std::deque<std::string> words;
        const auto any_word = [&words]() -> std::string_view {
            std::string& word = words.emplace_back(shm::as_text(any_bytes(below(12))));
            std::erase(word, '\0');
            return word;
        };
        shm::Request sent{number_at<std::uint64_t>(any_bytes(8), 0, 8),
                          number_at<std::int64_t>(any_bytes(8), 0, 8), any_word(), any_word()};
        for (std::size_t count = below(shm::max_arguments + 1); count > 0; --count) {
            sent.argument_store[sent.argument_count++] = {any_word(), any_word()};
        }
        const std::string message = encode(sent);
        const shm::Request got = shm::decode_request(message).value();
        RC_ASSERT(got.id == sent.id && got.deadline_ns == sent.deadline_ns);
        RC_ASSERT(got.target == sent.target && got.command == sent.command);
        RC_ASSERT(std::ranges::equal(got.arguments(), sent.arguments(), [](auto& a, auto& b) {
            return a.key == b.key && a.value == b.value;
        }));
    });
}

TEST(Properties, EverySealIdComesBackFromItsName) {
    for_all(2000, [] {
        const star::SealId id = below(star::SealId{1} << 8 * star::seal_id_size);
        RC_ASSERT(star::parse_seal_name(star::seal_name(id).view()).value() == id);
    });
}

TEST(Properties, EveryPrintedSealNameComesBackFromItsId) {
    for_all(2000, [] {
        std::string name;
        while (name.size() < 4) {
            name += static_cast<char>('A' + below(26));
        }
        name += fmt::format("{:08}", below(100'000'000));
        RC_ASSERT(std::string{star::seal_name(star::parse_seal_name(name).value()).view()} == name);
    });
}

// What the fuzzers have found.

TEST(FuzzFindings, AFollowerDoesNotHangOnARingWhoseHeadIsNearTheLargestNumber) {
    const rtio::shm::MemoryImage memory{{shm::Directory{}, 64}};
    for (std::uint64_t last = UINT64_MAX - 300; last != 0; ++last) {
        memory.image().events().publish(last);
        rtio::detail::Follower follower{memory.image(), rtio::detail::Selection{{}}, true, 0};
        std::uint64_t lost = 0;
        while (const auto event = follower.poll()) {
            lost += event->lost;
        }
        EXPECT_EQ(lost, last);
        EXPECT_EQ(follower.position(), last);
    }
}

}  // namespace

#include "tests/fuzz/prepared_site.hpp"

#include <cstdlib>
#include <cstring>

namespace fuzz {
namespace {

namespace shm = rtio::shm;

std::byte* allocate_aligned(std::size_t size) {
    void* memory = nullptr;
    if (posix_memalign(&memory, shm::cache_line, size) != 0) {
        throw std::bad_alloc{};
    }
    return static_cast<std::byte*>(std::memset(memory, 0, size));
}

rtiod::SiteConfig parse_allowing_all(const std::string& site_file) {
    rtiod::SiteConfig config =
        rtiod::parse_site("site.toml", "[service]\nevents = 64\n" + site_file);
    shm::Directory& directory = config.directory;
    for (const shm::Table& table : directory.tables) {
        for (const shm::CommandSpec& command : directory.schemas[table.schemas.back()].commands) {
            if (command.guarded && table.link != shm::no_link &&
                std::ranges::count(directory.links[table.link].allow, command.name) == 0) {
                directory.links[table.link].allow.push_back(command.name);
                config.links[table.link]->allow.push_back({command.name});
            }
        }
    }
    return config;
}

/// The traffic ring is 2 MiB whatever the site, and only the event loop writes to it.
ImageMemory format_with_small_traffic_ring(const rtiod::SiteConfig& config) {
    constexpr std::uint32_t cells = 2;
    constexpr std::size_t saved = (shm::traffic_capacity - cells) * sizeof(shm::TrafficRing::Cell);
    shm::ImagePlan plan{config.directory, config.service.events};
    const std::size_t traffic_offset = std::exchange(plan.traffic_offset, 0);
    for (std::size_t& offset : plan.index_offsets) {
        offset -= offset > traffic_offset ? saved : 0;
    }
    plan.directory.causes_offset -= saved;
    plan.size -= saved;

    ImageMemory memory{plan.size};
    plan.format(memory.bytes(), 1);
    shm::Header& header = shm::Image{memory.bytes()}.header();
    header.traffic_offset = traffic_offset;
    header.traffic_capacity = cells;
    return memory;
}

}  // namespace

ImageMemory::ImageMemory(std::size_t size)
    : bytes_{allocate_aligned(size), std::free}, size_{size} {}

ImageMemory::ImageMemory(std::span<const std::byte> content) : ImageMemory{content.size()} {
    std::memcpy(bytes_.get(), content.data(), size_);
}

PreparedSite::PreparedSite(const std::string& site_file)
    : config_{parse_allowing_all(site_file)},
      blank_{format_with_small_traffic_ring(config_)},
      memory_{blank_.bytes()},
      image_{memory_.bytes()} {}

const shm::Image& PreparedSite::blank_image() {
    std::memcpy(memory_.bytes().data(), blank_.bytes().data(), blank_.bytes().size());
    return image_;
}

}  // namespace fuzz

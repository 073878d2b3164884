// All of a site that is the same for every input: its file, parsed once, and its image, formatted
// once.
#pragma once

#include "rtio/site/site_config.hpp"
#include "shm/image.hpp"

namespace fuzz {

/// Zeros, on the heap and of the exact size, so that a sanitizer sees an access past their end.
class ImageMemory {
public:
    explicit ImageMemory(std::size_t size);
    explicit ImageMemory(std::span<const std::byte> content);

    std::span<std::byte> bytes() const { return {bytes_.get(), size_}; }

private:
    std::unique_ptr<std::byte, void (*)(void*)> bytes_;
    std::size_t size_;
};

class PreparedSite {
public:
    /// Every command is allowed, and the rings are as small as can be, so that a script fills them.
    explicit PreparedSite(const std::string& site_file);
    PreparedSite(const PreparedSite&) = delete;

    const rtiod::SiteConfig& config() const { return config_; }
    const rtio::shm::Image& image() const { return image_; }
    std::span<std::byte> image_bytes() const { return memory_.bytes(); }
    /// Makes it as it was when it had just been formatted.
    const rtio::shm::Image& blank_image();

private:
    rtiod::SiteConfig config_;
    ImageMemory blank_;
    ImageMemory memory_;
    rtio::shm::Image image_;
};

}  // namespace fuzz

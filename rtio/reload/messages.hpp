// What passes between a running rtiod and the next: a proposal to its trial, the trial's verdict,
// and the hand-over itself. Each is an Archive in a memfd.
#pragma once

#include "rtio/core/io.hpp"
#include "rtio/core/memory/memory.hpp"
#include "rtio/io/descriptors.hpp"
#include "rtio/site/site_config.hpp"

namespace rtiod {

/// Raised only when a name changes its meaning. An rtiod takes its own version and all before it.
constexpr std::uint32_t hand_over_version = 1;

/// What the hand-over takes for a device, as a rule.
constexpr std::size_t hand_over_bytes_per_table = 1500;

/// How the process was started.
struct Origin {
    /// The site of that text. Throws ConfigError.
    SiteConfig site_of(std::string_view text) const;
    void carry(Archive& archive) { RTIO_CARRY(archive, program, arguments, site_file, rehearsal); }

    std::string program;  ///< With its symbolic links as they are, since an upgrade may move one.
    std::vector<std::string> arguments;
    std::string site_file;
    std::string rehearsal;
};

struct Proposal {
    void carry(Archive& archive) {
        RTIO_CARRY(archive, version, origin, running_text, clients, options.force,
                   options.keeps_site_file);
    }

    std::uint32_t version = hand_over_version;
    Origin origin;
    std::string running_text;
    std::size_t clients = 0;  ///< That have command rings.
    ReloadOptions options;
};

struct Verdict {
    void carry(Archive& archive) {
        RTIO_CARRY(archive, is_approved, refusal, text, afresh, exposed, outputs, result);
    }

    bool is_approved = false;
    std::string refusal;
    std::string text;  ///< The site file as it was tried, whatever happens to the file since.
    std::vector<std::string> afresh;
    // As Forecast has them. Empty with --force.
    std::vector<std::string> exposed;
    std::vector<std::string> outputs;
    std::string result;  ///< For the client.
};

struct HandOver {
    /// Names its descriptor in the environment of the next rtiod.
    static constexpr const char* variable = "RTIOD_HAND_OVER";

    /// After the run has saved itself under that name, which adds to `descriptors`.
    static constexpr const char* run_group = "run";
    static constexpr const char* holder = "holder";

    void carry(Archive& archive) {
        RTIO_CARRY(archive, version, origin, verdict, is_asked_for, parked_at, descriptors, memory);
        run = archive.is_loading() ? archive.bytes_of(run_group) : "";
    }

    std::uint32_t version = hand_over_version;
    Origin origin;
    Verdict verdict;
    bool is_asked_for = false;  ///< Else it only replaces the image.
    Time parked_at;
    Descriptors descriptors;
    memory::Memory::Left memory;
    std::string_view run;  ///< As it was loaded.
};

/// Both throw std::system_error.
base::Fd write_memfd(std::string_view bytes);
std::string read_memfd(int fd);

}  // namespace rtiod

#include "rtio/reload/preview.hpp"

#include "rtio/core/json.hpp"
#include "rtio/io/clock.hpp"
#include "rtio/workers/run_dir.hpp"
#include "shm/clock_offset.hpp"

namespace rtiod {
namespace {

struct List {
    std::string_view key;
    std::string_view words;
    const std::vector<std::string>& paths;
};

std::array<List, 7> lists_of(const Preview& preview) {
    return {{{"added", "add", preview.changes.added},
             {"changed", "change", preview.changes.changed},
             {"removed", "remove", preview.changes.removed},
             {"afresh", "start afresh", preview.changes.afresh},
             {"raised", "move to alarm", preview.forecast.raised},
             {"released", "release", preview.forecast.released},
             {"dropped", "drop the alarm of", preview.forecast.dropped}}};
}

}  // namespace

Preview Preview::against_service(const Origin& origin, const SiteConfig& wanted) {
    const std::string& directory = wanted.service.run_dir;
    const std::string path = directory + "/" + shm::image_file;
    const std::string none =
        fmt::format("no service is running in {}, so there is nothing to compare with", directory);
    const base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!file) {
        throw std::runtime_error{
            errno == EACCES ? path + ": permission denied; join the service's read_group" : none};
    }
    const shm::Mapping mapping{file.get(), shm::Mapping::Access::read};
    const shm::Image live{mapping.bytes()};
    if (!live.beating(read_clock().time_since_epoch() + shm::service_clock_lead(live.header()))) {
        throw std::runtime_error{none};
    }
    if (live.header().site_file == shm::SiteFileState::unknown) {
        throw std::runtime_error{"the running rtiod is too old to reload; restart it"};
    }
    const std::string text = read_file(directory + "/" + RunDir::site_file);
    if (!text.starts_with(RunDir::heading_for(live))) {
        throw std::runtime_error{"the service is just reloading; try again"};
    }
    return {origin.site_of(text), wanted, live};
}

std::string Preview::json() const {
    std::vector<char> buffer(shm::max_result_size);
    Json json{buffer};
    const auto lists = lists_of(*this);
    for (const List& list : lists) {
        // The first three are always there.
        if (&list - lists.data() < 3 || !list.paths.empty()) {
            json.begin_list(list.key);
            for (const std::string& path : list.paths) {
                json.text("", path);
            }
            json.end_list();
        }
    }
    return std::string{json.finish()};
}

std::string Preview::text() const {
    std::string lines;
    for (const List& list : lists_of(*this)) {
        for (const std::string& path : list.paths) {
            lines += fmt::format("  {} {}\n", list.words, path);
        }
    }
    return lines.empty() ? "a reload would change nothing\n"
                         : fmt::format("a reload would:\n{}{}", lines,
                                       forecast.objection().empty() ? "" : "so it needs --force\n");
}

}  // namespace rtiod

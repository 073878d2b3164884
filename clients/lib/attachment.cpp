#include "clients/lib/attachment.hpp"

#include <fcntl.h>

#include <cstring>
#include <mutex>

#include "rtio/client.hpp"
#include "shm/clock_offset.hpp"

namespace rtio::detail {

Attachment::Attachment(const base::Fd& file)
    : mapping_{file.get(), shm::Mapping::Access::read},
      image_{mapping_.bytes()},
      paths_{image_.directory()},
      same_boot_{shm::may_be_of_this_boot(image_.header())},
      clock_lead_{shm::service_clock_lead(image_.header())} {
    fstat(file.get(), &file_);
}

std::shared_ptr<const Attachment> Attachment::open(const std::string& run_dir) {
    return open_file(run_dir, shm::image_file);
}

std::shared_ptr<const Attachment> Attachment::open_retired(const std::string& run_dir,
                                                           std::string_view run) {
    try {
        auto retired = open_file(run_dir, shm::retired_image_file(run));
        return run_name(retired->image()) == run ? retired : nullptr;
    } catch (const Error&) {
        return nullptr;
    }
}

std::shared_ptr<const Attachment> Attachment::open_file(const std::string& run_dir,
                                                        const std::string& name) {
    const std::string path = run_dir + "/" + name;
    const base::Fd file{::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!file && errno == EACCES) {
        throw Error{Error::Kind::denied,
                    path + ": permission denied; join the service's read_group"};
    }
    if (!file) {
        throw Error{Error::Kind::no_service,
                    "no service is running in " + run_dir + " (" + strerrordesc_np(errno) + ")"};
    }
    // A program may have thousands of Points. They share one mapping, and one copy of the
    // directory.
    static std::mutex mutex;
    static std::weak_ptr<const Attachment> last;
    const std::lock_guard lock{mutex};
    struct stat now {};
    fstat(file.get(), &now);
    if (auto known = last.lock();
        known != nullptr && known->is_of(now) && known->file_.st_size == now.st_size) {
        return known;
    }
    try {
        auto attachment = std::make_shared<const Attachment>(file);
        last = attachment;
        return attachment;
    } catch (const std::runtime_error& error) {
        throw Error{Error::Kind::bad_image, path + ": " + error.what()};
    }
}

std::shared_ptr<const Attachment> Attachment::renew(
    const std::shared_ptr<const Attachment>& current, const std::string& run_dir) {
    if (current == nullptr) {
        return open(run_dir);
    }
    struct stat now {};
    const bool replaced = !current->is_current() &&
                          stat((run_dir + "/" + shm::image_file).c_str(), &now) == 0 &&
                          !current->is_of(now);
    return replaced ? open(run_dir) : current;
}

void Attachment::require(std::string_view path) const {
    if (!paths_.could_select(path)) {
        throw Error{Error::Kind::no_such_point, "no point matches " + printable(path)};
    }
}

}  // namespace rtio::detail

#include "rtio/workers/memory_store.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <boost/interprocess/anonymous_shared_memory.hpp>

#include "rtio/io/clock.hpp"
#include "rtio/workers/state_file.hpp"

namespace rtiod {
namespace {

namespace interprocess = boost::interprocess;

constexpr const char* memory_file = "memory";
/// Changes that follow each other closely share a write.
constexpr Duration between_writes = 200ms;
constexpr Duration after_failure = 5s;
/// Far beyond what the largest site makes.
constexpr off_t max_file_size = off_t{1} << 30U;
constexpr std::size_t max_dropped_lines = 20;

/// As Boost takes a descriptor.
struct Mappable {
    int fd;
    interprocess::mapping_handle_t get_mapping_handle() const { return {fd, false}; }
};

/// Returns an errno value, or 0.
int read_file(const std::filesystem::path& path, std::string& text) {
    const base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    struct stat status {};
    if (!file || fstat(file.get(), &status) != 0) {
        return errno;
    }
    if (status.st_size > max_file_size) {
        return EFBIG;
    }
    text.resize(status.st_size);
    errno = EIO;
    return read(file.get(), text.data(), text.size()) == status.st_size ? 0 : errno;
}

/// Its inode and size; zeros if there is none.
std::pair<ino_t, off_t> look_at(const std::filesystem::path& path) {
    struct stat status {};
    stat(path.c_str(), &status);
    return {status.st_ino, status.st_size};
}

/// Needs no room on the disk. A file that has been set aside has a second name, and is left alone.
bool cut_short(const std::filesystem::path& path, off_t size) {
    const base::Fd file{open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NONBLOCK)};
    struct stat status {};
    return file && fstat(file.get(), &status) == 0 &&
           (status.st_nlink > 1 || (ftruncate(file.get(), size) == 0 && fsync(file.get()) == 0));
}

std::string boot() {
    const shm::BootId id = shm::boot_id();
    return {id.data(), strnlen(id.data(), id.size())};
}

}  // namespace

MemoryStore::MemoryStore(const std::filesystem::path& state_dir, const RunDir& run_dir,
                         shm::MemoryHealth& health, Log& log, LoopQueue& to_loop,
                         std::optional<memory::Memory::Left> handed_over)
    : path_{state_dir / memory_file},
      run_dir_{run_dir},
      health_{health},
      log_{log},
      to_loop_{to_loop} {
    // The site stands still during a reload, so then the disk is left to the worker.
    batch_ = handed_over ? handed_over->batch : 0;
    memory::Recollection recollection =
        handed_over ? std::move(handed_over->recollection) : recollect(read_cells());
    draft_ = run_dir.open_draft(RunDir::memory_draft);
    memory_.emplace([this](std::size_t size) { return reserve(size); }, boot(),
                    std::move(recollection));
}

std::optional<memory::Memory::Left> MemoryStore::read_cells() {
    // Anything as long as its head is on the heap, and so aligned for the words in it.
    std::string left;
    const std::string left_path = run_dir_.path() + "/" + memory_file;
    read_file(left_path, left);
    auto found = memory::Memory::read(std::as_bytes(std::span{left}), boot());
    if (found && found->recollection.has_gaps) {
        log_.say(fmt::format("{} is damaged or from a later version{}", left_path,
                             set_aside(left_path)));
    }
    return found;
}

memory::Recollection MemoryStore::recollect(std::optional<memory::Memory::Left> left) {
    std::string text;
    const int error = read_file(path_, text);
    on_disk_ = look_at(path_);
    ledger_.emplace(error == ENOENT || error == ENOTDIR ? std::nullopt
                                                        : std::optional<std::string_view>{text});
    memory::Recollection recollection = ledger_->recollect(std::move(left));
    if (!ledger_->problem().empty()) {
        const std::string aside = set_aside(path_);
        must_set_aside_ = aside.empty();
        log_.say(fmt::format("the memory {} {}{}; {}", path_.string(),
                             error != 0 ? fmt::format("cannot be read ({})", strerrordesc_np(error))
                                        : ledger_->problem(),
                             aside,
                             recollection.has_gaps
                                 ? "alarms that stood may have been forgotten"
                                 : "nothing is lost, since run_dir still had all of it"));
    }
    health_.was_damaged = !ledger_->problem().empty() || recollection.has_gaps ? 1 : 0;
    return recollection;
}

std::span<std::byte> MemoryStore::reserve(std::size_t size) {
    size = shm::round_up(size, interprocess::mapped_region::get_page_size());
    const auto offset = static_cast<off_t>(std::exchange(draft_size_, draft_size_ + size));
    if (const int error = draft_ ? RunDir::reserve(draft_, draft_size_) : 0) {
        log_.say(fmt::format(
            "warning: {}: cannot reserve {} KiB for the memory ({}), so a crash can forget the "
            "last changes; make room, or set run_dir to a larger tmpfs",
            run_dir_.path(), draft_size_ / 1024, strerrordesc_np(error)));
        draft_ = {};
    }
    try {
        regions_.push_back(draft_
                               ? interprocess::mapped_region{Mappable{draft_.get()},
                                                             interprocess::read_write, offset, size}
                               : interprocess::anonymous_shared_memory(size));
    } catch (const interprocess::interprocess_exception& error) {
        throw std::system_error{error.get_native_error(), std::generic_category(), "mmap"};
    }
    return {static_cast<std::byte*>(regions_.back().get_address()), size};
}

void MemoryStore::start() {
    const memory::Lines dropped = memory_->take_unclaimed();
    std::size_t told = 0;
    for (auto line = dropped.begin(); line != dropped.end() && told < max_dropped_lines;
         ++line, ++told) {
        log_.say(fmt::format("the site file no longer has a place for this, so it is forgotten: {}",
                             memory::content_of(line->second)));
    }
    if (told < dropped.size()) {
        log_.say(fmt::format("and so are {} more", dropped.size() - told));
    }
    memory_->set_batch(ledger_ ? ledger_->batch() : batch_);
    const int directory = run_dir_.fd().get();
    if (!draft_ || renameat(directory, RunDir::memory_draft, directory, memory_file) != 0) {
        // The last run's would soon be out of date.
        unlinkat(directory, memory_file, 0);
        unlinkat(directory, RunDir::memory_draft, 0);
    }
    worker_.emplace("rtio-memory", [this] { work(); });
    wake();
}

bool MemoryStore::has_lost_its_file() const {
    return draft_ && !run_dir_.has(memory_file);
}

void MemoryStore::leave_draft() {
    // The running service may have its cells there, and so outlive a kill better than the next
    // would.
    if (!draft_ && run_dir_.has(memory_file)) {
        throw std::runtime_error{
            run_dir_.path() +
            " has no room for the new site's memory; make room, or set run_dir to a larger tmpfs"};
    }
    draft_ ? RunDir::wipe(draft_)
           : static_cast<void>(unlinkat(run_dir_.fd().get(), RunDir::memory_draft, 0));
}

MemoryStore::~MemoryStore() {
    is_ending_ = true;
    worker_.reset();
    // From here on the disk alone counts, so whoever removes or restores its file is obeyed.
    if (is_in_step_) {
        unlinkat(run_dir_.fd().get(), memory_file, 0);
    }
}

void MemoryStore::work() {
    is_in_step_ = false;
    // A person who is waiting for an outcome gets a fresh attempt.
    if (!is_ending_ && health_.error != 0 && read_clock() < last_write_ + after_failure &&
        !ledger_->owes_receipt(*memory_)) {
        return;
    }
    std::this_thread::sleep_until(is_ending_ ? long_ago : last_write_ + between_writes);
    if (change_writer(Writer::idle, Writer::busy)) {
        catch_up();
        writer_ = Writer::idle;
    }
}

void MemoryStore::catch_up() {
    if (!ledger_) {
        recollect(memory::Memory::Left{.batch = UINT64_MAX});
    }
    // Someone may have removed it, or put a backup in its place.
    if (look_at(path_) != on_disk_) {
        ledger_->on_written(false);
    }
    const auto next = ledger_->next_write(*memory_);
    if (!next) {
        is_in_step_ = true;
        give_receipt(0);
        return;
    }
    const Time began = read_clock();
    health_.writing_since_ns = began.time_since_epoch().count();
    const int error = write(*next);
    health_.writing_since_ns = 0;
    ledger_->on_written(error == 0);
    is_in_step_ = error == 0;
    last_write_ = began;
    give_receipt(error);
    if (health_.error.exchange(error) == error) {
        return;
    }
    log_.say(error == 0 ? fmt::format("{} is written again", path_.string())
                        : fmt::format("cannot write {}: {}; a power cut would forget the alarms "
                                      "that stand; check state_dir",
                                      path_.string(), strerrordesc_np(error)));
}

void MemoryStore::give_receipt(int error) {
    if (const auto receipt = ledger_->take_receipt(error); receipt && !is_ending_) {
        to_loop_.post(*receipt);
    }
}

int MemoryStore::write(const memory::Ledger::Write& write) {
    // It could not be given a second name, as a directory or another user's file cannot.
    const std::string aside = fmt::format("{}.{}.damaged", path_.string(), std::time(nullptr));
    if (must_set_aside_ && rename(path_.c_str(), aside.c_str()) == 0) {
        log_.say(fmt::format("{} is kept as {}", path_.string(), aside));
    } else if (must_set_aside_ && errno != ENOENT) {
        return errno;
    }
    must_set_aside_ = false;
    const off_t size = look_at(path_).second;
    const int error =
        write.replaces ? replace_file(path_, write.text) : append_to_file(path_, write.text);
    // What is there is out of date, and must not pass for whole after a power cut.
    is_cut_short_ = error != 0 && (is_cut_short_ || (size > 0 && cut_short(path_, size - 1)));
    on_disk_ = look_at(path_);
    return error;
}

}  // namespace rtiod

// The journal's files as the file system has them, where anybody may delete, move or cut them.
#pragma once

#include <sys/stat.h>

#include <array>
#include <optional>

#include "base/posix.hpp"

namespace journal {

/// Closing any descriptor of a database drops SQLite's locks on it, so this must be made before
/// the Database, and end after it.
class File {
public:
    /// Makes it if need be, and keeps other recorders out. Throws std::runtime_error.
    explicit File(std::string path);

    /// Whether a recorder has that file. The same holds: no Database may be open.
    static bool is_being_recorded(const std::string& path);

    /// Whether a log was found that had no database to it.
    bool had_been_lost() const { return had_been_lost_; }
    /// Whether the last recorder has not closed it.
    bool was_left_open() const { return was_left_open_; }
    /// By what damage may have left of its first bytes.
    bool looks_like_a_journal() const;

    /// Once the Database has made its log and index.
    void note_companions();
    bool has_gone() const;
    bool has_lost_companions() const;
    /// The new size, if it is smaller than at the last call.
    std::optional<std::int64_t> has_shrunk_to();

    /// Renames whatever of the files is there and not empty. Returns the database's new name.
    std::string set_aside() const;
    /// The same for the log alone, which would corrupt another database of this name.
    void set_log_aside() const;

private:
    std::string free_name() const;
    void move_log_to(const std::string& name) const;
    std::array<ino_t, 2> find_companions() const;

    std::string path_;
    rtio::base::Fd lock_;
    struct stat status_ {};
    std::array<ino_t, 2> companions_{};
    bool had_been_lost_ = false;
    bool was_left_open_ = false;
};

}  // namespace journal

#include "clients/web/access/user_verbs.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <termios.h>

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <sstream>

#include "base/posix.hpp"
#include "base/toml/text_file.hpp"
#include "clients/common/files.hpp"
#include "clients/common/program.hpp"
#include "clients/web/access/secrets.hpp"

namespace web {
namespace {

namespace fs = std::filesystem;
using clients::UsageError;
using rtio::base::check;

constexpr std::size_t advised_password_size = 8;

std::string read_line() {
    std::string line;
    for (char c = 0; line.size() <= max_password_size + 1 && std::cin.get(c) && c != '\n';) {
        line += c;
    }
    return line.substr(0, line.size() - (line.ends_with('\r') ? 1 : 0));
}

std::string read_password() {
    termios usual{};
    if (tcgetattr(STDIN_FILENO, &usual) != 0) {
        return read_line();
    }
    // Ctrl-C then ends the read, and the echo comes back.
    clients::catch_stop_signals();
    termios quiet = usual;
    quiet.c_lflag = (quiet.c_lflag & ~tcflag_t{ECHO}) | ECHONL;
    tcsetattr(STDIN_FILENO, TCSANOW, &quiet);
    std::cerr << "Password: ";
    std::string password = read_line();
    std::cerr << "Once more: ";
    const std::string again = clients::stop_requested() ? "" : read_line();
    tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    if (password != again) {
        throw UsageError{"the two passwords differ; nothing has been changed"};
    }
    return password;
}

/// A change of the file that keeps its comments, owner and mode.
class Edit {
public:
    explicit Edit(const std::string& path) : path_{fs::weakly_canonical(fs::absolute(path))} {
        // Two people may add users at once.
        const std::string folder = fs::path{path_}.parent_path();
        lock_ = rtio::base::Fd{check(open(folder.c_str(), O_RDONLY | O_CLOEXEC), folder)};
        check(flock(lock_.get(), LOCK_EX), folder);
        exists_ = stat(path_.c_str(), &before_) == 0;
        text = exists_ ? rtio::config::normalise_text(path, rtio::config::read_file(path)) : "";
        users_ = parse_users(path, text);
        if (text.empty()) {
            text = "# Who may log in to rtio-web. Change it with `rtio-web user`.\nversion = 1\n";
        }
    }

    /// Returns whether there was such a user.
    bool drop(const std::string& name) {
        const auto user = std::ranges::find(users_, name, &User::name);
        if (user == users_.end()) {
            return false;
        }
        std::istringstream lines{std::exchange(text, {})};
        std::uint32_t number = 0;
        for (std::string line; std::getline(lines, line);) {
            const bool is_gap_before = line.empty() && number + 2 == user->lines[0];
            const bool is_theirs = std::ranges::count(user->lines, ++number) > 0;
            text += is_theirs || is_gap_before ? "" : line + '\n';
        }
        users_.erase(user);
        return true;
    }

    void save(std::size_t added) const {
        if (!has_users(users_.size() + added)) {
            throw UsageError{path_ + ": cannot be changed as it is laid out; give each user a " +
                             "[[user]] table, with one key on each line"};
        }
        clients::replace_file(path_, text, [this](int file) {
            if (exists_) {
                std::ignore = fchown(file, before_.st_uid, before_.st_gid);
                check(fchmod(file, before_.st_mode & 0777U), path_);
            } else {
                // So that the unit can read a file that root has made, and nobody else can.
                const group* const unit = getgrnam("rtio-web");
                const bool is_shared = unit != nullptr && fchown(file, -1, unit->gr_gid) == 0;
                check(fchmod(file, is_shared ? 0640 : 0600), path_);
            }
        });
    }

    std::string text;

private:
    bool has_users(std::size_t count) const {
        try {
            return parse_users(path_, text).size() == count;
        } catch (const UsageError&) {
            return false;
        }
    }

    std::string path_;
    rtio::base::Fd lock_;
    bool exists_ = false;
    struct stat before_ {};
    std::vector<User> users_;
};

}  // namespace

void add_user(const std::string& path, const std::string& name, std::string_view role) {
    if (const std::string wrong = what_is_wrong_with_name(name); !wrong.empty()) {
        throw UsageError{"NAME: " + wrong};
    }
    const std::string password = read_password();
    if (password.empty() || password.size() > max_password_size) {
        throw UsageError{
            fmt::format("give a password of 1 to {} bytes, as a line on stdin", max_password_size)};
    }
    if (password.size() < advised_password_size) {
        clients::log("warning: so short a password is easy to guess");
    }
    Edit edit{path};
    const bool is_known = edit.drop(name);
    edit.text +=
        fmt::format("{}\n[[user]]\nname = \"{}\"\nrole = \"{}\"\npassword_hash = \"{}\"\n",
                    edit.text.ends_with('\n') ? "" : "\n", name, role, hash_password(password));
    edit.save(1);
    std::cout << fmt::format(is_known ? fmt::runtime("changed {} ({}), and ended their logins\n")
                                      : fmt::runtime("added {} ({})\n"),
                             name, role);
}

void remove_user(const std::string& path, const std::string& name) {
    Edit edit{path};
    if (!edit.drop(name)) {
        throw UsageError{fmt::format("{}: there is no user {}", path, name)};
    }
    edit.save(0);
    std::cout << fmt::format("removed {}, and ended their logins\n", name);
}

void list_users(const std::string& path) {
    for (const User& user : parse_users(path, rtio::config::read_file(path))) {
        std::cout << fmt::format("{:10}{}\n", user.role_name(), user.name);
    }
}

}  // namespace web

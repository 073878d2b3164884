// The users file. docs/formats.md has its form.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace web {

enum class Role { viewer, operator_ };
constexpr auto role_names = std::to_array<std::string_view>({"viewer", "operator"});

struct User {
    std::string name;
    Role role = Role::viewer;
    std::string password_hash;
    /// What a login knows its user by. A new password changes it, and so ends their logins.
    std::string fingerprint;
    std::vector<std::uint32_t> lines;  ///< Those of the file that make up this user.

    std::string_view role_name() const { return role_names[static_cast<std::size_t>(role)]; }
};

/// Empty if nothing is.
std::string what_is_wrong_with_name(std::string_view name);
/// `path` is for messages. Throws UsageError, with the line of each mistake.
std::vector<User> parse_users(const std::string& path, std::string_view text);

}  // namespace web

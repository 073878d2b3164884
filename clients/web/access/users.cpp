#include "clients/web/access/users.hpp"

#include "base/printable.hpp"
#include "base/toml/mistakes.hpp"
#include "clients/web/access/secrets.hpp"

namespace web {
namespace {

using rtio::config::Section;

/// What rtiod takes after `by=`.
constexpr std::size_t max_name_size = 64;

User read_user(const Section& table) {
    table.only({"name", "role", "password_hash"});
    User user{table.text("name"),
              static_cast<Role>(table.choice("role", {role_names.begin(), role_names.end()})),
              table.text("password_hash")};
    if (const std::string wrong = what_is_wrong_with_name(user.name); !wrong.empty()) {
        table.place("name").fail(wrong);
    }
    if (!is_password_hash(user.password_hash)) {
        table.place("password_hash")
            .fail("is no Argon2id hash; set the password with `rtio-web user add`");
    }
    user.fingerprint = digest_of(user.name + '\n' + user.password_hash);
    // The place of a key that it lacks is that of the table's heading.
    for (const char* key : {"", "name", "role", "password_hash"}) {
        user.lines.push_back(table.place(key).line);
    }
    return user;
}

}  // namespace

std::string what_is_wrong_with_name(std::string_view name) {
    if (name.empty() || name.size() > max_name_size) {
        return "a name has 1 to " + std::to_string(max_name_size) + " bytes";
    }
    if (rtio::base::printable(name) != name || name.find_first_of("\"\\") != std::string::npos) {
        return "a name is UTF-8 with no control code, quotation mark or backslash";
    }
    return name.front() == ' ' || name.back() == ' ' ? "a name has no space at either end" : "";
}

std::vector<User> parse_users(const std::string& path, std::string_view text) {
    std::vector<User> users;
    rtio::config::read_document(path, text, [&](const Section& root) {
        if (root.number("version", 1, INT32_MAX, 1) != 1) {
            root.place("version").fail("is of a later rtio-web; this one reads version 1");
        }
        root.only({"version", "user"});
        users.clear();
        rtio::config::Unique names;
        for (const Section& table : root.tables("user")) {
            names.claim(users.emplace_back(read_user(table)).name, table.place("name"));
        }
    });
    return users;
}

}  // namespace web

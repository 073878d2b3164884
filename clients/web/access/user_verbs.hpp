// `rtio-web user …`. A running rtio-web takes a change up by itself.
#pragma once

#include "clients/web/access/users.hpp"

namespace web {

/// Reads the password from stdin. A user who is there already gets the new role and password.
void add_user(const std::string& path, const std::string& name, std::string_view role);
void remove_user(const std::string& path, const std::string& name);
void list_users(const std::string& path);

}  // namespace web

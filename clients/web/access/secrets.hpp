// Passwords and tokens, by libsodium.
#pragma once

#include <string>
#include <string_view>

namespace web {

constexpr std::size_t max_password_size = 1024;

/// Argon2id, with its salt and costs in the text.
std::string hash_password(std::string_view password);
bool is_password_hash(const std::string& text);
/// It takes tens of milliseconds, and 12 MiB.
bool matches_hash(std::string_view password, const std::string& hash);

/// 256 random bits, in hex.
std::string new_token();
/// BLAKE2b, in hex.
std::string digest_of(std::string_view bytes);

}  // namespace web

#include "clients/web/access/secrets.hpp"

#include <sodium.h>

#include <array>
#include <stdexcept>

namespace web {
namespace {

// libsodium's own preset takes 64 MiB, which is all that this program may have. Less memory with
// more passes costs a guesser about as much.
constexpr std::size_t memory_cost = std::size_t{12} << 20U;
constexpr unsigned passes = 4;

using Bits256 = std::array<unsigned char, 32>;

void start_sodium() {
    if (sodium_init() < 0) {
        throw std::runtime_error{"libsodium cannot start"};
    }
}

std::string hex_of(const Bits256& bytes) {
    std::array<char, 2 * sizeof bytes + 1> hex{};
    return sodium_bin2hex(hex.data(), hex.size(), bytes.data(), bytes.size());
}

}  // namespace

std::string hash_password(std::string_view password) {
    start_sodium();
    std::array<char, crypto_pwhash_STRBYTES> hash{};
    if (crypto_pwhash_str_alg(hash.data(), password.data(), password.size(), passes, memory_cost,
                              crypto_pwhash_ALG_ARGON2ID13) != 0) {
        throw std::runtime_error{"there is too little memory to hash a password"};
    }
    return hash.data();
}

bool is_password_hash(const std::string& text) {
    start_sodium();
    return text.starts_with(crypto_pwhash_argon2id_STRPREFIX) &&
           crypto_pwhash_str_needs_rehash(text.c_str(), passes, memory_cost) >= 0;
}

bool matches_hash(std::string_view password, const std::string& hash) {
    start_sodium();
    return crypto_pwhash_str_verify(hash.c_str(), password.data(), password.size()) == 0;
}

std::string new_token() {
    start_sodium();
    Bits256 bytes{};
    randombytes_buf(bytes.data(), bytes.size());
    return hex_of(bytes);
}

std::string digest_of(std::string_view bytes) {
    start_sodium();
    Bits256 digest{};
    crypto_generichash(digest.data(), digest.size(),
                       reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), nullptr,
                       0);
    return hex_of(digest);
}

}  // namespace web

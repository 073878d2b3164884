// Clients' requests, made from the directory's own description so that most get past its checks.
#pragma once

#include "shm/directory.hpp"
#include "tests/fuzz/target.hpp"

namespace fuzz {

/// `TARGET COMMAND [KEY=VALUE...]`.
Step request_of(std::string_view words);
/// That command to a record of that table, with arguments of the right kinds.
Step likely_request(const shm::Table& table, const shm::CommandSpec& command, Dice& dice);
/// Any command of the site, or a `set` of any point.
Step likely_request(const shm::Directory& directory, Dice& dice);
/// Ends the last word, and gives the last key a value.
void repair_request(ByteString& message);

}  // namespace fuzz

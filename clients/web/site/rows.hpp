// What the page is told of the site: rows of JSON, each under a key. page/rows.ts has their types.
#pragma once

#include <map>
#include <memory>
#include <rtio/client.hpp>

#include "clients/web/plan/plan.hpp"

namespace web {

using Rows = std::map<std::string, std::string>;

/// A row `record:PATH` for the link, and for each of its devices, seals and detectors.
void add_records(rtio::Client& site, const std::string& link, Rows& rows);
/// The row `place:PATH`.
void add_place(rtio::Client& site, const Place& place, Rows& rows);

/// A JSON object with one more member.
std::string with_member(std::string object, std::string_view name, std::string_view json);

}  // namespace web

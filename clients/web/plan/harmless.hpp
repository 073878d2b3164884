// Which parts of SVG only draw. The content policy is a second fence behind these rules.
#pragma once

#include <optional>
#include <string>

namespace web {

bool is_drawing_element(std::string_view name);
/// Of a style sheet or an attribute: the same with no address in it but those of the plan's own
/// elements. Nullopt if it has one in a form that cannot be taken out.
std::optional<std::string> without_addresses(std::string_view css);
/// Whether `href` stays within the plan.
bool is_harmless_link(std::string_view element, std::string_view target);

}  // namespace web

// The page, as embed.py has put it into the program.
#pragma once

#include <span>
#include <string_view>

namespace web {

struct PageFile {
    std::string_view name;
    std::string_view content;
};

std::span<const PageFile> page_files();

}  // namespace web

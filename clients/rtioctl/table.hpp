// Aligned columns, in colour on a terminal only.
#pragma once

#include <string>
#include <vector>

namespace rtioctl {

enum class Tone { plain, alarm, doubt, quiet, fine, heading };

std::string paint(const std::string& text, Tone tone);

class Table {
public:
    void add(std::vector<std::string> cells, Tone tone = Tone::plain);
    void print() const;

private:
    std::vector<std::pair<std::vector<std::string>, Tone>> rows_;
};

}  // namespace rtioctl

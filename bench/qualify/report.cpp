#include "bench/qualify/report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace bench {
namespace {

constexpr std::string_view style =
    "body{font:16px/1.5 system-ui,sans-serif;max-width:46em;margin:2em auto;"
    "padding:0 1em;color:#222}"
    "table{border-collapse:collapse;width:100%}td,th{text-align:left;vertical-align:top;"
    "padding:.2em .8em .2em 0;border-bottom:1px solid #ddd}svg{width:100%;font-size:12px}"
    ".verdict{padding:.6em 1em;border-left:.5em solid #777;background:#f2f2f2;font-size:1.2em}"
    ".bad{border-color:#b00020;color:#b00020;font-weight:bold}";

std::string escaped(std::string_view text) {
    std::string safe;
    for (const char c : text) {
        safe += c == '<' ? "&lt;" : c == '&' ? "&amp;" : std::string{c};
    }
    return safe;
}

std::string ms(Duration time) {
    return fmt::format("{:.3f} ms", std::chrono::duration<double, std::milli>{time}.count());
}

bool has_missed(const Report& report) {
    return std::ranges::any_of(report.findings.windows, &Window::is_missed);
}

std::string_view word_for(const Window& window) {
    return window.is_missed() ? "MISSED" : window.is_kept() ? "kept" : "too few";
}

std::string_view verdict_of(const Report& report) {
    return report.is_good() ? "This computer has kept the protocols' windows."
           : has_missed(report)
               ? "This computer has NOT kept the protocols' windows."
               : "The trial was too short for a verdict; give it a minute or more.";
}

std::vector<std::string> cures_of(const Report& report) {
    std::vector<std::string> cures;
    if (!has_missed(report)) {
        return cures;
    }
    for (const HostCheck& check : report.findings.checks) {
        if (!check.is_ok) {
            cures.push_back(fmt::format("{} ({}): {}", check.name, check.detail, check.advice));
        }
    }
    cures.emplace_back(
        "If the set-up is right, the firmware or a hypervisor is taking the CPU. Turn off deep "
        "sleep states and legacy USB support in the BIOS, look for gaps with hwlatdetect, and "
        "use a UART rather than a USB adapter.");
    return cures;
}

/// Both axes are logarithmic, so that a single late sample shows.
std::string histogram_of(const Window& window) {
    constexpr int decades = 7;
    constexpr int bins_per_decade = 10;
    constexpr double bin_width = 9;
    constexpr double left = 20;
    constexpr double floor = 150;
    const auto place = [](Duration time) {
        return std::clamp(bins_per_decade * std::log10(std::max(time / 1.0us, 1.0L)), 0.0L,
                          decades * bins_per_decade - 1.0L);
    };
    std::array<std::size_t, std::size_t{decades} * bins_per_decade> counts{};
    for (const Duration sample : window.samples) {
        ++counts.at(static_cast<std::size_t>(place(sample)));
    }
    std::string svg = fmt::format(
        R"(<svg viewBox="0 0 680 175" role="img" aria-label="Distribution of {}">)", window.title);
    const double tallest = std::log1p(static_cast<double>(std::ranges::max(counts)));
    for (std::size_t bin = 0; bin < counts.size(); ++bin) {
        if (counts[bin] > 0) {
            const double height = 130 * std::log1p(static_cast<double>(counts[bin])) / tallest;
            svg += fmt::format(
                R"(<rect x="{}" y="{:.1f}" width="8" height="{:.1f}" fill="#456"><title>{}</title></rect>)",
                left + bin_width * static_cast<double>(bin), floor - height, height, counts[bin]);
        }
    }
    for (double x = left;
         const char* name : {"1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s"}) {
        svg += fmt::format(R"(<text x="{}" y="168" text-anchor="middle">{}</text>)", x, name);
        x += bin_width * bins_per_decade;
    }
    const double limit = left + bin_width * static_cast<double>(place(window.limit));
    return svg + fmt::format(R"(<path d="M{0} {1}H660" stroke="#222"/><path d="M{2:.0f} 5V{1}" )"
                             R"(stroke="#b00020" stroke-dasharray="4"/><text x="{3:.0f}" y="16" )"
                             R"(fill="#b00020">window</text></svg>)",
                             left, floor, limit, limit + 5);
}

std::string section_of(const Window& window) {
    return fmt::format(
        "<h2{}>{}: {}</h2><p>{}</p>"
        "<table><tr><th>Samples<th>Median<th>99%<th>99.9%<th>Worst<th>Window<th>Failures"
        "<tr><td>{}<td>{}<td>{}<td>{}<td>{}<td>{} ms<td>{}</table>{}\n",
        window.is_kept() ? "" : " class=bad", window.title, word_for(window), window.meaning,
        window.samples.size(), ms(window.at(0.5)), ms(window.at(0.99)), ms(window.at(0.999)),
        ms(window.at(1)), window.limit / 1ms, window.failures, histogram_of(window));
}

}  // namespace

bool Report::is_good() const {
    return std::ranges::all_of(findings.windows, &Window::is_kept);
}

std::string Report::text() const {
    std::string lines;
    for (const Window& window : findings.windows) {
        lines += fmt::format("{:21} {:7} worst {} of {} ms, median {}, {} samples, {} failures\n",
                             window.title, word_for(window), ms(window.at(1)), window.limit / 1ms,
                             ms(window.at(0.5)), window.samples.size(), window.failures);
    }
    lines.append(verdict_of(*this)).append("\n");
    for (const std::string& cure : cures_of(*this)) {
        lines += "- " + cure + "\n";
    }
    return lines;
}

std::string Report::html() const {
    std::string page = fmt::format(
        "<!doctype html><html lang=en><meta charset=utf-8><title>rtio-bench</title>"
        "<meta name=viewport content='width=device-width'><style>{}</style>\n"
        "<h1>Does this computer keep rtio's timing?</h1><p class='verdict{}'>{}</p>"
        "<p>That holds for this trial alone. A rare stall needs hours to show.</p>\n",
        style, is_good() ? "" : " bad", verdict_of(*this));
    if (has_missed(*this)) {
        page += "<h2>What to change</h2><ol>";
        for (const std::string& cure : cures_of(*this)) {
            page += "<li>" + escaped(cure);
        }
        page += "</ol>\n";
    }
    for (const Window& window : findings.windows) {
        page += section_of(window);
    }
    page += "<h2>The set-up</h2><table>";
    for (const auto& [name, value] : set_up) {
        page += fmt::format("<tr><th>{}<td colspan=2>{}\n", name, escaped(value));
    }
    for (const HostCheck& check : findings.checks) {
        page += fmt::format("<tr><th>{}<td>{}<td>{}\n", escaped(check.name),
                            check.is_ok ? "ok" : "<span class=bad>not ok</span>",
                            escaped(check.detail));
    }
    return page + "</table></html>\n";
}

}  // namespace bench

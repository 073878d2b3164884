#include "clients/web/plan/plan.hpp"

// It declares the limits on entities only with this.
#define XML_DTD
#include <expat.h>
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/program.hpp"
#include "clients/web/access/secrets.hpp"
#include "clients/web/http/message.hpp"
#include "clients/web/plan/harmless.hpp"

namespace web {
namespace {

using rtio::base::UsageError;
using Attributes = std::map<std::string, std::string>;

// As expat gives a name: its namespace, a space, and the rest.
constexpr std::string_view svg_space = "http://www.w3.org/2000/svg ";
constexpr std::string_view xlink_href = "http://www.w3.org/1999/xlink href";
constexpr std::string_view xml_space = "http://www.w3.org/XML/1998/namespace space";
constexpr std::string_view inkscape_label = "http://www.inkscape.org/namespaces/inkscape label";

constexpr std::size_t most_warnings = 20;

std::string_view trimmed(std::string_view text) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
    return text.substr(0, text.find_last_not_of(" \t\n") + 1);
}

/// A label or an ID is mostly just a name, such as "Layer 1".
bool looks_like_a_path(std::string_view text) {
    return text.find('/') != std::string_view::npos && text.find(' ') == std::string_view::npos;
}

class Reader {
public:
    explicit Reader(std::string name) : name_{std::move(name)} {
        XML_SetUserData(parser_.get(), this);
        XML_SetElementHandler(
            parser_.get(),
            [](void* self, const char* element, const char** attributes) {
                guarded(self, [&](Reader& reader) { reader.open(element, attributes); });
            },
            [](void* self, const char*) { guarded(self, [](Reader& reader) { reader.close(); }); });
        XML_SetCharacterDataHandler(parser_.get(), [](void* self, const char* text, int size) {
            guarded(self, [&](Reader& reader) { reader.take_text({text, std::size_t(size)}); });
        });
        // Some editors name their namespaces by entities, which need not make a file much larger.
        XML_SetBillionLaughsAttackProtectionMaximumAmplification(parser_.get(), 2);
    }

    Plan read(std::string_view svg) {
        if (svg.starts_with("\x1F\x8B")) {
            throw UsageError{name_ + ": is compressed; save it as Inkscape SVG or Plain SVG"};
        }
        const XML_Status status =
            XML_Parse(parser_.get(), svg.data(), static_cast<int>(svg.size()), XML_TRUE);
        if (failure_) {
            std::rethrow_exception(failure_);
        }
        if (status != XML_STATUS_OK) {
            fail(line(), fmt::format("{}; it must be an SVG file",
                                     XML_ErrorString(XML_GetErrorCode(parser_.get()))));
        }
        weigh(0, 0);
        if (plan_.places.empty()) {
            plan_.warnings.push_back(name_ + ": no element names a point; give one a label such " +
                                     "as zone/gate in Inkscape's Object Properties");
        }
        plan_.version = digest_of(plan_.tree);
        return std::move(plan_);
    }

private:
    struct Element {
        std::uint64_t line = 0;
        std::size_t end = 0;  ///< Its descendants follow it, up to this one.
        std::string clone_of;
        std::size_t weight = 0;
    };

    /// No exception may pass through expat.
    template <class Step>
    static void guarded(void* self, Step step) {
        Reader& reader = *static_cast<Reader*>(self);
        try {
            if (!reader.failure_) {
                step(reader);
            }
        } catch (const std::exception&) {
            reader.failure_ = std::current_exception();
            XML_StopParser(reader.parser_.get(), XML_FALSE);
        }
    }

    std::uint64_t line() const { return XML_GetCurrentLineNumber(parser_.get()); }
    [[noreturn]] void fail(std::uint64_t at, std::string_view cause) const {
        throw UsageError{fmt::format("{}:{}: {}", name_, at, cause)};
    }
    void leave_out(std::string_view what) {
        if (plan_.warnings.size() < most_warnings) {
            plan_.warnings.push_back(fmt::format("{}:{}: left out {}", name_, line(), what));
        }
    }

    void open(std::string_view name, const char** given) {
        name.remove_prefix(name.starts_with(svg_space) ? svg_space.size() : 0);
        if (open_.size() + skipping_ >= Plan::max_depth) {
            fail(line(), fmt::format("elements are nested over {} deep", Plan::max_depth));
        }
        if (elements_.empty() && name != "svg") {
            fail(line(), "the outermost element is not <svg>");
        }
        // A link's content is drawn all the same.
        name = name == "a" ? "g" : name;
        if (skipping_ > 0 || !is_drawing_element(name)) {
            // Editors keep notes of their own, in <metadata> and in other namespaces.
            if (skipping_++ == 0 && name != "metadata" && name.find(' ') == std::string::npos) {
                leave_out(fmt::format("<{:.40}>, which is no plain drawing", name));
            }
            return;
        }
        if (elements_.size() == Plan::max_elements) {
            fail(line(), fmt::format("there are over {} elements", Plan::max_elements));
        }
        end_text();
        open_.emplace_back(elements_.size(), name);
        Element& element = elements_.emplace_back(Element{line()});
        Attributes attributes = read_attributes(name, given);
        if (open_.size() == 1 && !attributes.contains("viewBox") &&
            (attributes["width"].empty() || attributes["height"].empty() ||
             attributes["width"].ends_with('%') || attributes["height"].ends_with('%'))) {
            fail(line(), "<svg> has neither a viewBox nor a width and a height");
        }
        plan_.tree += fmt::format(R"({}["{}",{{)", open_.size() > 1 ? "," : "", name);
        for (const auto& [key, value] : attributes) {
            plan_.tree += fmt::format("{}{}:{}", plan_.tree.ends_with('{') ? "" : ",",
                                      json_text(key), json_text(value));
            if (key == "id") {
                by_id_.emplace("#" + value, open_.back().first);
            } else if (key == "href" && name == "use") {
                element.clone_of = value;
            }
        }
        plan_.tree += '}';
    }

    Attributes read_attributes(std::string_view element, const char** given) {
        Attributes kept;
        std::map<int, std::string_view> paths;  // The first wins.
        for (; *given != nullptr; given += 2) {
            const std::string_view key = given[0] == xlink_href ? "href" : given[0];
            const std::string_view value = given[1];
            if (key == "data-point") {
                paths[0] = trimmed(value);
            } else if ((key == inkscape_label || key == "id") &&
                       looks_like_a_path(trimmed(value))) {
                paths[key == "id" ? 2 : 1] = trimmed(value);
            }
            if (auto harmless = harmless_value(element, key, value)) {
                kept[std::string{key == xml_space ? "xml:space" : key}] = std::move(*harmless);
            }
        }
        if (!paths.empty()) {
            kept["data-point"] = add_place(paths.begin()->second);
        }
        return kept;
    }

    std::optional<std::string> harmless_value(std::string_view element, std::string_view key,
                                              std::string_view value) {
        if (key == "href" ? is_harmless_link(element, value) : key == xml_space) {
            return std::string{value};
        }
        if (key == "href") {
            leave_out(element == "image" ? "a linked picture; embed it in the plan"
                                         : fmt::format("the link to {:.60}", value));
        } else if (strncasecmp(key.data(), "on", 2) == 0) {
            leave_out(fmt::format("the script in {:.40}", key));
        } else if (key.find(' ') == std::string_view::npos && !key.starts_with("data-") &&
                   key != "tabindex" && key != "autofocus") {
            return harmless_css(value);
        }
        return std::nullopt;
    }

    std::optional<std::string> harmless_css(std::string_view css) {
        std::optional<std::string> kept = without_addresses(css);
        if (kept != css) {
            leave_out(kept ? "an address in a style" : "a style that may fetch something");
        }
        return kept;
    }

    std::string add_place(std::string_view path) {
        path.remove_suffix(path.ends_with('/') ? 1 : 0);
        if (path.empty() || path.size() > 200) {
            fail(line(), "an element names a point of 0 bytes, or of over 200");
        }
        if (paths_.emplace(path).second) {
            plan_.places.push_back({std::string{path}, line()});
        }
        if (plan_.places.size() > Plan::max_places) {
            fail(line(), fmt::format("the plan names over {} points", Plan::max_places));
        }
        return std::string{path};
    }

    void take_text(std::string_view text) {
        constexpr auto with_text =
            std::to_array<std::string_view>({"text", "tspan", "textPath", "title", "style"});
        if (skipping_ == 0 && std::ranges::count(with_text, open_.back().second) > 0) {
            text_ += text;
        }
    }

    void end_text() {
        if (!text_.empty()) {
            const bool is_style = open_.back().second == "style";
            plan_.tree += ',' + json_text(is_style ? harmless_css(text_).value_or("") : text_);
            text_.clear();
        }
    }

    void close() {
        if (skipping_ > 0) {
            --skipping_;
            return;
        }
        end_text();
        plan_.tree += ']';
        elements_[open_.back().first].end = elements_.size();
        open_.pop_back();
    }

    /// How many elements a browser makes of it. A few clones of clones would freeze one.
    std::size_t weigh(std::size_t index, std::size_t depth) {
        Element& element = elements_[index];
        if (depth > 4 * Plan::max_depth) {
            fail(element.line, "a clone contains itself, or clones are nested too deep");
        }
        if (element.weight == 0) {
            const auto original = by_id_.find(element.clone_of);
            std::size_t weight =
                1 + (original != by_id_.end() ? weigh(original->second, depth + 1) : 0);
            for (std::size_t child = index + 1; child < element.end; child = elements_[child].end) {
                weight += weigh(child, depth + 1);
            }
            element.weight = weight;
        }
        if (element.weight > Plan::max_elements) {
            fail(element.line,
                 fmt::format("with their clones, there are over {} elements", Plan::max_elements));
        }
        return element.weight;
    }

    std::string name_;
    std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{
        XML_ParserCreateNS(nullptr, ' '), XML_ParserFree};
    std::exception_ptr failure_;
    Plan plan_;
    std::vector<Element> elements_;
    std::vector<std::pair<std::size_t, std::string>> open_;  ///< With their names.
    std::size_t skipping_ = 0;  ///< How deep it is in an element that is left out.
    std::string text_;
    std::map<std::string, std::size_t> by_id_;
    std::set<std::string> paths_;
};

}  // namespace

Plan Plan::parse(const std::string& name, std::string_view svg) {
    return Reader{name}.read(svg);
}

}  // namespace web

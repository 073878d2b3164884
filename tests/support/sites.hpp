// Site files for tests.
#pragma once

#include <fmt/core.h>

#include <array>
#include <string>
#include <vector>

namespace test {

inline std::string ipp_link(const std::string& keys = "", const std::string& port = "/dev/ttyS1") {
    return fmt::format("[[ipp]]\nname = \"north\"\nport = \"{}\"\n{}\n", port, keys);
}

inline std::string ipp_device(const std::string& name, int address, const std::string& type,
                              const std::string& keys = "") {
    return fmt::format("[[ipp.device]]\nname = \"{}\"\naddress = {}\ntype = \"{}\"\n{}\n", name,
                       address, type, keys);
}

/// d1 to dN at the addresses 1 to N: pm2, mtp2, m330, aim2, rom8, rom16, pm2 and so on.
inline std::string ipp_devices(int count) {
    constexpr std::array types{"pm2", "mtp2", "m330", "aim2", "rom8", "rom16"};
    std::string text;
    for (int n = 1; n <= count; ++n) {
        text += ipp_device(fmt::format("d{}", n), n, types.at((n - 1) % types.size()));
    }
    return text;
}

inline std::string star_link(const std::string& keys = "", const std::string& port = "/dev/ttyS2") {
    return fmt::format("[[star]]\nname = \"yard\"\nport = \"{}\"\n{}\n", port, keys);
}

inline std::string star_reader(const std::string& name, int address, const std::string& keys = "") {
    return fmt::format("[[star.reader]]\nname = \"{}\"\naddress = {}\n{}\n", name, address, keys);
}

/// r1 to rN at the addresses 1 to N.
inline std::string star_readers(int count, const std::string& keys = "") {
    std::string text;
    for (int n = 1; n <= count; ++n) {
        text += star_reader(fmt::format("r{}", n), n, keys);
    }
    return text;
}

inline std::string panel_link(const std::string& keys = "",
                              const std::string& port = "/dev/ttyS3") {
    return fmt::format("[[panel]]\nname = \"fire\"\nport = \"{}\"\n{}\n", port, keys);
}

inline std::string starcom_link(const std::string& keys = "") {
    return fmt::format("[[starcom]]\nname = \"s100\"\nhosts = [\"127.0.0.1\", \"127.0.0.2\"]\n{}\n",
                       keys);
}

inline std::string starcom_point(int number, const std::string& source) {
    return fmt::format("[[starcom.point]]\nnumber = {}\nsource = \"{}\"\n", number, source);
}

inline std::string zone(const std::string& name, const std::vector<std::string>& sources,
                        const std::string& keys = "") {
    std::string list;
    for (const std::string& source : sources) {
        list += fmt::format("\"{}\", ", source);
    }
    return fmt::format("[[zone]]\nname = \"{}\"\nany = [{}]\n{}\n", name, list, keys);
}

}  // namespace test

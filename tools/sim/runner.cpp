#include "tools/sim/runner.hpp"

#include <sys/signalfd.h>

#include <csignal>
#include <iostream>

#include "base/posix.hpp"

namespace sim {
namespace {

Time read_clock() {
    return std::chrono::steady_clock::now();
}

void say(const std::string& line) {
    std::cout << line << std::endl;
}

}  // namespace

Runner::Runner(const rtiod::SiteConfig& site, Scenario scenario, std::uint32_t seed)
    : site_{site},
      scenario_{std::move(scenario)},
      equipment_{site, say, seed},
      sockets_(site.links.size()) {
    for (std::size_t link = 0; link < sockets_.size(); ++link) {
        sockets_[link].resize(count_endpoints(site.links[link]->port));
        serve(link, read_clock());
    }
}

void Runner::run() {
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, nullptr);
    const rtio::base::Fd signals{rtio::base::check(signalfd(-1, &stops, SFD_CLOEXEC), "signalfd")};
    // In a shell's background, reading the terminal then fails instead of stopping us.
    static_cast<void>(std::signal(SIGTTIN, SIG_IGN));

    say("ready; type `help` for the commands");
    scenario_.start(read_clock());
    while (running_) {
        while (const auto command = scenario_.take(read_clock())) {
            obey(*command);
        }
        for (std::size_t link = 0; link < sockets_.size(); ++link) {
            serve(link, read_clock());
        }
        if (running_) {
            wait(signals.get());
        }
    }
}

void Runner::wait(int signals) {
    std::vector<pollfd> watched{{signals, POLLIN}, {keyboard_, POLLIN}};
    std::vector<Socket*> owners(watched.size());
    Time deadline = std::min(scenario_.deadline(), read_clock() + 100ms);
    for (std::size_t link = 0; link < sockets_.size(); ++link) {
        deadline = std::min(deadline, equipment_.deadline(link));
        for (Socket& socket : sockets_[link]) {
            if (socket.endpoint != nullptr) {
                socket.endpoint->watch(watched);
                owners.resize(watched.size(), &socket);
            }
        }
    }
    const timespec timeout = rtio::base::to_timespec(std::max(deadline - read_clock(), Duration{}));
    ppoll(watched.data(), watched.size(), &timeout, nullptr);
    for (std::size_t i = 2; i < watched.size(); ++i) {
        owners[i]->readable = owners[i]->readable || watched[i].revents != 0;
    }
    running_ = watched[0].revents == 0;
    if (watched[1].revents != 0) {
        read_typed();
    }
}

void Runner::read_typed() {
    std::array<char, 4096> chunk{};
    const ssize_t size = read(keyboard_, chunk.data(), chunk.size());
    if (size <= 0) {
        keyboard_ = -1;
        typed_ += '\n';
    }
    typed_.append(chunk.data(), std::max(size, 0L));
    for (std::size_t end = 0; (end = typed_.find('\n')) != std::string::npos;
         typed_.erase(0, end + 1)) {
        std::string line = typed_.substr(0, end);
        line.erase(line.find_last_not_of(" \t\r") + 1);
        if (!line.empty()) {
            obey(line);
        }
    }
}

void Runner::obey(const std::string& command) {
    if (command == "quit") {
        running_ = false;
    } else if (command == "help") {
        say(Equipment::help() + "quit");
    } else {
        try {
            equipment_.obey(read_clock(), command);
            say("> " + command);
        } catch (const BadInstruction& error) {
            std::cerr << "rtio-sim: " << error.what() << '\n';
        }
    }
}

void Runner::serve(std::size_t link, Time now) {
    Line& line = equipment_.line(link);
    for (std::size_t index = 0; index < sockets_[link].size(); ++index) {
        auto& [endpoint, readable] = sockets_[link][index];
        if (!line.plugged(index)) {
            endpoint.reset();
        } else if (endpoint == nullptr) {
            endpoint = open_endpoint(site_.links[link]->port, index);
        } else if (readable || equipment_.deadline(link) <= now) {
            line.set_baud(endpoint->baud() != 0 ? endpoint->baud() : line.baud());
            if (const ByteString bytes = readable ? endpoint->read() : ByteString{};
                !bytes.empty()) {
                equipment_.from_service(link, now, bytes);
            }
        }
        if (endpoint != nullptr && endpoint->take_connect()) {
            equipment_.on_connect(link, now);
        }
        readable = false;
    }
    const ByteString bytes = equipment_.to_service(link, now);
    for (const Socket& socket : sockets_[link]) {
        if (socket.endpoint != nullptr && !bytes.empty()) {
            socket.endpoint->write(bytes);
        }
    }
}

}  // namespace sim

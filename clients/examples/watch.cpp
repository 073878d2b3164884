// Prints a point, and with `follow` each change of it.
//
//     g++ -std=c++20 watch.cpp $(pkg-config --cflags --libs rtio) -o watch
//     ./watch north/pm1/tamper follow
#include <iostream>
#include <rtio/client.hpp>

static void print(const rtio::Reading& reading) {
    std::cout << reading.point << " = " << reading.value << " (" << reading.quality << ')'
              << std::endl;
}

int main(int argc, char** argv) {
    try {
        const std::string point = argc > 1 ? argv[1] : "north/up";
        rtio::Client site;
        // The watch first, so that no change falls between the two.
        rtio::Watch watch = site.watch(point);
        const rtio::Reading reading = site.get(point);
        print(reading);
        const int status = reading.quality == rtio::Quality::good ? 0 : 3;
        if (argc <= 2) {
            return status;
        }
        for (const rtio::Event& event : watch) {
            if (event.kind == rtio::Event::Kind::change) {
                print(event.reading);
            } else {
                std::cout << to_json(event) << std::endl;  // Such as the service going down.
            }
        }
        return status;
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}

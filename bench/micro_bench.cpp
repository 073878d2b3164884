// The small cases, each beside the least that the machine can do the same job in.
#include <benchmark/benchmark.h>

#include "rtio/core/points.hpp"
#include "rtio/protocols/ipp/schema.hpp"
#include "rtio/site/site_config.hpp"
#include "shm/memory_image.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace {

namespace shm = rtio::shm;
using namespace std::chrono_literals;

/// The image of one PM II, whose record is the largest.
struct Sensor {
    rtio::shm::MemoryImage memory{
        {rtiod::parse_site("", test::ipp_link() + test::ipp_devices(1)).directory, 65536}};
    const shm::Image& image = memory.image();
    const shm::Table& table = image.directory().tables[1];
    rtiod::Points points{image};

    Sensor() { madvise(memory.bytes().data(), memory.bytes().size(), MADV_POPULATE_WRITE); }

    void poll(shm::Bytes reply) {
        rtiod::Edit edit = points.edit(table.first_record);
        unsigned field = rtiod::ipp::first_wire_field;
        for (const rtiod::ipp::WireField& wire : rtiod::ipp::micropoint_fields) {
            edit.seen().set(field++, wire.read(reply));
        }
    }
};

/// The library's own: a few milliseconds behind, and several times cheaper than the precise one.
std::chrono::nanoseconds coarse_clock() {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return 1s * now.tv_sec + 1ns * now.tv_nsec;
}

void image_read(benchmark::State& state) {
    const Sensor sensor;
    shm::Record record;
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(sensor.image.beating(coarse_clock()));
        sensor.image.slot(sensor.table, sensor.table.first_record).read(record);
        benchmark::DoNotOptimize(record.standing.cut_off(sensor.image.gate_over(record.standing)));
        benchmark::DoNotOptimize(record);
    }
}
BENCHMARK(image_read);

void image_read_peer(benchmark::State& state) {
    const Sensor sensor;
    shm::Record record;
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(coarse_clock());
        std::memcpy(static_cast<void*>(&record), &sensor.memory.bytes()[sensor.table.offset],
                    sensor.table.copy_size);
        benchmark::DoNotOptimize(record);
    }
}
BENCHMARK(image_read_peer);

/// A poll's reply that changes nothing: every point is decoded and compared, and the record
/// written.
void image_write(benchmark::State& state) {
    Sensor sensor;
    const std::array<std::uint8_t, 59> reply{};
    while (state.KeepRunning()) {
        sensor.poll(reply);
    }
}
BENCHMARK(image_write);

/// The same with one cell changing, so that an entry goes into the ring too.
void event_publish(benchmark::State& state) {
    Sensor sensor;
    std::array<std::uint8_t, 59> reply{};
    while (state.KeepRunning()) {
        reply[2] ^= 1U;
        sensor.poll(reply);
    }
}
BENCHMARK(event_publish);

/// A PM II's cells through the installed library, from a service that is polling it.
rtio::Point& live_cells() {
    static test::Rig rig{test::ipp_link("", "@/north") + test::ipp_devices(1)};
    static rtio::Point point = [] {
        rig.start();
        rig.sim->type("alarm north/d1/cable_a/17-18");
        rig.becomes("north/d1/cable_a", "17-18");
        return rig.client.point("north/d1/cable_a");
    }();
    return point;
}

void point_view(benchmark::State& state) {
    rtio::Point& point = live_cells();
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(point.view());
    }
    if (point.view().quality != rtio::Quality::good || !point.view().has_bit(17)) {
        state.SkipWithError("the cells were not read");
    }
}
BENCHMARK(point_view);

/// With the point's name, value and times as C++ objects.
void point_read(benchmark::State& state) {
    rtio::Point& point = live_cells();
    while (state.KeepRunning()) {
        benchmark::DoNotOptimize(point.read());
    }
}
BENCHMARK(point_read);

}  // namespace

BENCHMARK_MAIN();

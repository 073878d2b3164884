# It is installed, so it is built with or without the benchmarks.
bench_common = static_library('bench-common', '../common/equipment.cpp', '../common/host.cpp',
  dependencies: site,
)

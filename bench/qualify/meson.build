# It is installed, so it is built with or without the benchmarks.
bench_common = static_library('bench-common', '../common/equipment.cpp', '../common/host.cpp',
  dependencies: site,
)
rtio_bench = executable('rtio-bench', 'cable.cpp', 'main.cpp', 'report.cpp', 'trial.cpp',
  link_with: bench_common,
  dependencies: [common, json, site],
  install: true,
  install_rpath: client_rpath,
)

bench_dependencies = [site, client_internals, rig]

micro_bench = executable('micro-bench', 'micro_bench.cpp',
  dependencies: [dependency('benchmark'), bench_dependencies],
)

# iceoryx describes itself to CMake alone.
iceoryx = [declare_dependency(
  compile_args: ['-isystem', run_command('sh', '-c', 'printf %s /usr/include/iceoryx/v*', check: true).stdout()],
)]
foreach part : ['posh', 'hoofs', 'platform']
  iceoryx += meson.get_compiler('cpp').find_library('iceoryx_' + part)
endforeach

latency_bench = executable('latency-bench',
  'buses.cpp',
  'client_cases.cpp',
  'harness.cpp',
  'iceoryx.cpp',
  'latency_bench.cpp',
  'polling_cases.cpp',
  'wire_cases.cpp',
  dependencies: [bench_dependencies, iceoryx],
)

alias_target('all-bench', programs, micro_bench, latency_bench)

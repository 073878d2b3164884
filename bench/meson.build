bench_dependencies = [site, client, rig]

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
  'console_cases.cpp',
  'harness.cpp',
  'iceoryx.cpp',
  'latency_bench.cpp',
  'polling_cases.cpp',
  'slot_cases.cpp',
  'wire_cases.cpp',
  link_with: bench_common,
  dependencies: [bench_dependencies, iceoryx],
)

planted_delay = shared_module('planted-delay', 'planted_delay.cpp')

# As in rtiod, lazy binding would run the dynamic linker within a pass.
pass_bench = executable('pass-bench',
  'pass_bench/counter.cpp',
  'pass_bench/expectations.cpp',
  'pass_bench/main.cpp',
  'pass_bench/meter.cpp',
  'pass_bench/site_file.cpp',
  'pass_bench/stand_ins.cpp',
  'pass_bench/story.cpp',
  'pass_bench/threads.cpp',
  'pass_bench/wires.cpp',
  'pass_bench/witness.cpp',
  'pass_bench/world.cpp',
  link_args: '-Wl,-z,now',
  dependencies: [service, sim, client_internals, dependency('liburing')],
)

# A valgrind tool is a static program without a C library, at the address that valgrind keeps free.
valgrind = dependency('valgrind', include_type: 'system')
count_tool_args = ['-fno-exceptions', '-fno-stack-protector', '-fno-strict-aliasing', '-fno-builtin']
foreach macro, variable : {'VGA': 'arch', 'VGO': 'os', 'VGP': 'platform'}
  count_tool_args += '-D@0@_@1@=1'.format(macro, valgrind.get_variable(variable).underscorify())
endforeach
count_tool_libraries = ['-L' + valgrind.get_variable('libdir') / 'valgrind', '-lgcc']
foreach part : ['coregrind', 'vex', 'gcc-sup']
  count_tool_libraries += '-l@0@-@1@'.format(part, valgrind.get_variable('platform'))
endforeach
count_tool = executable('count-tool', 'pass_bench/count_tool.cpp',
  cpp_args: count_tool_args,
  link_args: [
    '-static', '-nostdlib', '-Wl,--undefined=_start',
    '-Wl,-Ttext-segment=' + valgrind.get_variable('valt_load_address'),
    count_tool_libraries,
  ],
  include_directories: root,
  dependencies: valgrind.partial_dependency(compile_args: true),
  override_options: ['b_sanitize=none', 'b_coverage=false', 'b_lto=false', 'b_pie=false'],
)

alias_target('all-bench', programs, micro_bench, latency_bench, planted_delay, pass_bench, count_tool)

micro_bench = executable('micro-bench',
  'micro_bench.cpp',
  '../tests/support/process.cpp',
  '../tests/support/rig.cpp',
  cpp_args: '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
  dependencies: [dependency('benchmark'), site, client_internals],
)

alias_target('all-bench', programs, micro_bench)

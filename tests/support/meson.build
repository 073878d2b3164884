# Real processes, for the system tests and the benchmarks.
rig_paths = [
  '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
  '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
]
rig_lib = static_library('rig', 'process.cpp', 'rig.cpp',
  cpp_args: rig_paths,
  include_directories: [root, client_includes],
)
rig = declare_dependency(link_with: rig_lib, compile_args: rig_paths)

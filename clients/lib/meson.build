client_includes = include_directories('include')

client_lib = static_library('rtio-client',
  'alarms.cpp',
  'attachment.cpp',
  'c_api.cpp',
  'client.cpp',
  'commander.cpp',
  'feeder.cpp',
  'follower.cpp',
  'json.cpp',
  'labels.cpp',
  'readings.cpp',
  'reasons.cpp',
  'sources_in_alarm.cpp',
  'tap.cpp',
  'value.cpp',
  'watch.cpp',
  'zones.cpp',
  include_directories: client_includes,
  dependencies: [shm, json],
)
# For the tests, which also reach the classes behind the public ones.
client_internals = declare_dependency(
  link_with: client_lib, include_directories: client_includes, dependencies: shm)

librtio = shared_library('rtio',
  link_whole: client_lib,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  dependencies: threads,
  version: meson.project_version(),
  install: true,
)
client = declare_dependency(link_with: librtio, include_directories: client_includes)
meson.override_dependency('rtio', client)
# So that installed programs find the library under any prefix.
client_rpath = '$ORIGIN/../' + get_option('libdir')

install_subdir('include/rtio', install_dir: get_option('includedir'))
import('pkgconfig').generate(
  name: 'rtio',
  description: 'Client library of the rtio real-time I/O service',
  libraries: ['-L${libdir}', '-lrtio'],
)
# Not by Meson's module for it, which would make CMake a need of the build.
foreach name : ['rtio-config.cmake', 'rtio-config-version.cmake']
  configure_file(
    input: 'cmake' / name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'version': meson.project_version(),
      'major': meson.project_version().split('.')[0],
      'libdir': get_option('prefix') / get_option('libdir'),
      'includedir': get_option('prefix') / get_option('includedir'),
    },
    install_dir: get_option('libdir') / 'cmake/rtio',
  )
endforeach

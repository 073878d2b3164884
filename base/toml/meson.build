# Reads the service's site file and the clients' map files alike. The client library does not link it.
config_lib = static_library('rtio-config', 'document.cpp', 'section.cpp', 'text_file.cpp',
  dependencies: [shm, fmt, dependency('tomlplusplus', include_type: 'system')],
)
config = declare_dependency(link_with: config_lib, include_directories: root, dependencies: fmt)

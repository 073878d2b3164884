# The client library uses the headers that need nothing linked, and none of this.
base_lib = static_library('rtio-base',
  'address.cpp',
  'program.cpp',
  'socket.cpp',
  'toml/document.cpp',
  'toml/mistakes.cpp',
  'toml/section.cpp',
  'toml/text_file.cpp',
  include_directories: root,
  dependencies: [fmt, dependency('tomlplusplus', include_type: 'system')],
)
base = declare_dependency(link_with: base_lib, include_directories: root, dependencies: fmt)

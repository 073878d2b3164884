shm_lib = static_library('rtio-shm',
  'channel.cpp',
  'clock_offset.cpp',
  'command.cpp',
  'control.cpp',
  'directory.cpp',
  'image.cpp',
  'mapping.cpp',
  'paths.cpp',
  include_directories: root,
  dependencies: [dependency('boost', include_type: 'system'), threads],
)
shm = declare_dependency(link_with: shm_lib, include_directories: root, dependencies: threads)

site_sources += files(
  'codec.cpp',
  'commands.cpp',
  'config.cpp',
  'devices.cpp',
  'machine.cpp',
  'schema.cpp',
)

site_sources += files(
  'codec.cpp',
  'commands.cpp',
  'config.cpp',
  'device.cpp',
  'machine.cpp',
  'relays.cpp',
  'schedule.cpp',
  'schema.cpp',
)

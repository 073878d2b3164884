site_sources += files(
  'codec.cpp',
  'commands.cpp',
  'config.cpp',
  'exchange.cpp',
  'machine.cpp',
  'radio.cpp',
  'reader.cpp',
  'results.cpp',
  'schedule.cpp',
  'schema.cpp',
  'seals.cpp',
  'sessions.cpp',
)

site_sources += files(
  'codec.cpp',
  'config.cpp',
  'machine.cpp',
  'schema.cpp',
)

protocols += {'starcom': {
  'service': files(
    'codec.cpp',
    'config.cpp',
    'machine.cpp',
    'outbox.cpp',
    'schema.cpp',
  ),
  'decoder': files('decoder.cpp'),
  'dissector': files('dissector.lua'),
  'simulator': files('simulator.cpp'),
}}

protocols += {'starcom': {
  'service': files(
    'codec.cpp',
    'config.cpp',
    'machine.cpp',
    'schema.cpp',
  ),
  'decoder': files('decoder.cpp'),
  'simulator': files('simulator.cpp'),
}}

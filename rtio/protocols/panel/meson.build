protocols += {'panel': {
  'service': files(
    'codec.cpp',
    'commands.cpp',
    'config.cpp',
    'devices.cpp',
    'machine.cpp',
    'schema.cpp',
  ),
  'probe': files('probe.cpp'),
  'decoder': files('decoder.cpp'),
  'simulator': files('simulator.cpp'),
}}

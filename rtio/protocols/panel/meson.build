protocols += {'panel': {
  'service': files(
    'codec.cpp',
    'commands.cpp',
    'config.cpp',
    'devices.cpp',
    'hand_over.cpp',
    'inquiry.cpp',
    'losses.cpp',
    'machine.cpp',
    'schema.cpp',
    'turns.cpp',
  ),
  'probe': files('probe.cpp'),
  'decoder': files('decoder.cpp'),
  'dissector': files('dissector.lua'),
  'simulator': files('simulator.cpp'),
}}

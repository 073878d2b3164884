protocols += {'ipp': {
  'service': files(
    'codec.cpp',
    'commands.cpp',
    'config.cpp',
    'device.cpp',
    'hand_over.cpp',
    'machine.cpp',
    'relays.cpp',
    'schedule.cpp',
    'schema.cpp',
  ),
  'probe': files('probe.cpp'),
  'decoder': files('decoder.cpp'),
  'dissector': files('dissector.lua'),
  'simulator': files('simulator.cpp'),
}}

protocols += {'star': {
  'service': files(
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
  ),
  'probe': files('probe.cpp'),
  'decoder': files('decoder.cpp'),
  'simulator': files('simulator.cpp', 'simulator_radio.cpp', 'simulator_seal.cpp'),
}}

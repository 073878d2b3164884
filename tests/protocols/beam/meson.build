protocols += {'beam': {
  'service': files('codec.cpp', 'config.cpp', 'machine.cpp', 'schema.cpp'),
  'probe': files('probe.cpp'),
  'decoder': files('decoder.cpp'),
  'simulator': files('simulator.cpp'),
}}

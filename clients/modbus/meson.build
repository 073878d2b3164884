rtio_modbus = executable('rtio-modbus', 'main.cpp', 'map.cpp', 'server.cpp', 'session.cpp',
  'starting_map.cpp',
  dependencies: [common, dependency('libmodbus')],
  install: true,
  install_rpath: client_rpath,
)

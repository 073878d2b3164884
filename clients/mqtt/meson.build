rtio_mqtt = executable('rtio-mqtt', 'broker.cpp', 'main.cpp', 'reporter.cpp',
  dependencies: [common, dependency('libmosquitto')],
  install: true,
  install_rpath: client_rpath,
)

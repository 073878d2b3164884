rtio_metrics = executable('rtio-metrics', 'collector.cpp', 'main.cpp',
  dependencies: [common, dependency('prometheus-cpp-pull'), dependency('prometheus-cpp-core')],
  install: true,
  install_rpath: client_rpath,
)
install_data('alerts.yml', install_dir: get_option('datadir') / 'doc/rtio/examples')

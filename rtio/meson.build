# Everything that does no I/O: shared with the simulator and the tests.
site_sources = files(
  'config/link_config.cpp',
  'config/site_config.cpp',
  'core/arguments.cpp',
  'core/blueprint.cpp',
  'core/crc.cpp',
  'core/dispatch.cpp',
  'core/host.cpp',
  'core/json.cpp',
  'core/points.cpp',
  'core/pool.cpp',
  'core/signals.cpp',
  'core/site.cpp',
  'core/time.cpp',
  'protocols.cpp',
)
subdir('ipp')
subdir('panel')
subdir('star')
subdir('starcom')
subdir('zones')

site_lib = static_library('rtio-site', site_sources, dependencies: [shm, config])
site = declare_dependency(link_with: site_lib, dependencies: [shm, config])

service_lib = static_library('rtio-service',
  'house/log.cpp',
  'house/reception.cpp',
  'house/run_dir.cpp',
  'house/state_file.cpp',
  'house/worker.cpp',
  'loop/desk.cpp',
  'loop/loop.cpp',
  'loop/realtime.cpp',
  'loop/ring.cpp',
  'port/dial_port.cpp',
  'port/keeper.cpp',
  'port/listen_port.cpp',
  'port/port.cpp',
  'port/tcp.cpp',
  'port/tty.cpp',
  'service.cpp',
  'setup/ports.cpp',
  'setup/probe.cpp',
  'setup/seek_ipp.cpp',
  'setup/seek_panel.cpp',
  'setup/seek_star.cpp',
  'setup/wire.cpp',
  dependencies: [site, dependency('liburing'), dependency('libserialport'), dependency('libsystemd')],
)
service = declare_dependency(link_with: service_lib, dependencies: site)

rtiod = executable('rtiod', 'main.cpp',
  dependencies: [service, cli11],
  # Lazy binding would run the dynamic linker on the real-time thread.
  link_args: '-Wl,-z,now',
  install: true,
)

# Everything that does no I/O: shared with the simulator and the tests.
site_sources = files(
  'core/link_config.cpp',
  'site/site_config.cpp',
  'core/arguments.cpp',
  'core/directory_builder.cpp',
  'core/crc.cpp',
  'site/dispatch.cpp',
  'core/host.cpp',
  'core/json.cpp',
  'core/points.cpp',
  'core/pool.cpp',
  'core/signals.cpp',
  'site/site.cpp',
  'core/time.cpp',
  'protocols.cpp',
)
subdir('protocols/ipp')
subdir('protocols/panel')
subdir('protocols/star')
subdir('protocols/starcom')
subdir('zones')

site_lib = static_library('rtio-site', site_sources, dependencies: [base, shm])
site = declare_dependency(link_with: site_lib, dependencies: [base, shm])

service_lib = static_library('rtio-service',
  'workers/log.cpp',
  'workers/control_listener.cpp',
  'workers/run_dir.cpp',
  'workers/state_file.cpp',
  'workers/worker.cpp',
  'loop/command_server.cpp',
  'loop/loop.cpp',
  'io/realtime.cpp',
  'io/uring.cpp',
  'loop/dial_port.cpp',
  'workers/port_opener.cpp',
  'loop/listen_port.cpp',
  'loop/port.cpp',
  'io/tcp.cpp',
  'io/tty.cpp',
  'service.cpp',
  'commission/ports.cpp',
  'commission/probe.cpp',
  'protocols/ipp/probe.cpp',
  'protocols/panel/probe.cpp',
  'protocols/star/probe.cpp',
  'commission/wire.cpp',
  dependencies: [site, dependency('liburing'), dependency('libserialport'), dependency('libsystemd')],
)
service = declare_dependency(link_with: service_lib, dependencies: site)

rtiod = executable('rtiod', 'main.cpp',
  dependencies: [service, cli11],
  # Lazy binding would run the dynamic linker on the real-time thread.
  link_args: '-Wl,-z,now',
  install: true,
)

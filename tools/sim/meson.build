# The devices and lines do no I/O, so the tests run them on a virtual clock.
sim_lib = static_library('rtio-sim',
  'fire_panel.cpp',
  'ipp_bus.cpp',
  'line.cpp',
  'order.cpp',
  'scenario.cpp',
  'senstar_host.cpp',
  'stage.cpp',
  'star_air.cpp',
  'star_seal.cpp',
  'star_yard.cpp',
  dependencies: site,
)
sim = declare_dependency(link_with: sim_lib, dependencies: site)

rtio_sim = executable('rtio-sim', 'endpoint.cpp', 'main.cpp', 'player.cpp',
  dependencies: [sim, cli11],
  install: true,
)

# The devices and lines do no I/O, so the tests run them on a virtual clock.
sim_lib = static_library('rtio-sim',
  '../../rtio/protocols/panel/simulator.cpp',
  '../../rtio/protocols/ipp/simulator.cpp',
  '../../rtio/core/sim/line.cpp',
  '../../rtio/core/sim/instruction.cpp',
  'scenario.cpp',
  '../../rtio/protocols/starcom/simulator.cpp',
  'equipment.cpp',
  '../../rtio/protocols/star/simulator_radio.cpp',
  '../../rtio/protocols/star/simulator_seal.cpp',
  '../../rtio/protocols/star/simulator.cpp',
  dependencies: site,
)
sim = declare_dependency(link_with: sim_lib, dependencies: site)

rtio_sim = executable('rtio-sim', 'endpoint.cpp', 'main.cpp', 'runner.cpp',
  dependencies: [sim, cli11],
  install: true,
)

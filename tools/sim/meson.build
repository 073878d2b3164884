# The devices and lines do no I/O, so the tests run them on a virtual clock.
sim_lib = static_library('rtio-sim', 'equipment.cpp', 'scenario.cpp', dependencies: [base, shm])
sim = declare_dependency(link_with: sim_lib, dependencies: [site, product['simulator']])

sim_main = static_library('sim-main', 'endpoint.cpp', 'main.cpp', 'runner.cpp', 'telnet_server.cpp',
  link_with: [sim_lib, telnet_lib],
  dependencies: [base, shm, cli11],
)
rtio_sim = executable('rtio-sim', link_with: sim_main, dependencies: sim, install: true)

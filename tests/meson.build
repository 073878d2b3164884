gtest = [dependency('gmock', main: true), dependency('gtest')]
# Optimising the tests themselves would double the build and change nothing that they check.
test_options = ['optimization=0']

source_dir = '-DSOURCE_DIR="@0@"'.format(meson.project_source_root())

world_lib = static_library('world', 'support/allocations.cpp', 'support/kept_memory.cpp', 'support/world.cpp',
  dependencies: [sim, client_internals],
)
world = declare_dependency(link_with: world_lib, dependencies: [sim, client_internals])

unit_tests = executable('unit-tests',
  'base/address_test.cpp',
  'base/run_dir_test.cpp',
  'clients/journal/times_test.cpp',
  '../clients/journal/times.cpp',
  '../clients/common/words.cpp',
  'rtio/commission/probe_test.cpp',
  'rtio/core/alarms_test.cpp',
  'rtio/core/archive_test.cpp',
  'rtio/core/memory_test.cpp',
  'rtio/core/points_test.cpp',
  'rtio/io/telnet_test.cpp',
  'rtio/protocols/ipp/codec_test.cpp',
  'rtio/protocols/ipp/commands_test.cpp',
  'rtio/protocols/ipp/evidence_test.cpp',
  'rtio/protocols/ipp/idle_poll_test.cpp',
  'rtio/protocols/ipp/polling_test.cpp',
  'rtio/protocols/ipp/relays_test.cpp',
  'rtio/protocols/panel/evidence_test.cpp',
  'rtio/protocols/panel/panel_test.cpp',
  'rtio/protocols/star/codec_test.cpp',
  'rtio/protocols/star/commands_test.cpp',
  'rtio/protocols/star/evidence_test.cpp',
  'rtio/protocols/star/link_test.cpp',
  'rtio/protocols/star/seals_test.cpp',
  'rtio/protocols/starcom/starcom_test.cpp',
  'rtio/site/budget_test.cpp',
  'rtio/site/reload_test.cpp',
  'rtio/site/site_config_test.cpp',
  'rtio/site/slices_test.cpp',
  'rtio/workers/workers_test.cpp',
  'rtio/zones/cases_test.cpp',
  'rtio/zones/life_test.cpp',
  'rtio/zones/zones_test.cpp',
  'shm/layout_test.cpp',
  'shm/shm_test.cpp',
  cpp_args: source_dir,
  dependencies: [gtest, service, world],
  override_options: test_options,
)

simulation = executable('simulation',
  'rtio/zones/model_test.cpp',
  'simulation/faults.cpp',
  'simulation/operators.cpp',
  'simulation/oracle.cpp',
  'simulation/plan.cpp',
  'simulation/referee.cpp',
  'simulation/revision.cpp',
  'simulation/simulation_test.cpp',
  'simulation/stage.cpp',
  'simulation/story.cpp',
  dependencies: [gtest, world],
)

# Preloaded into rtiod by every system test.
realtime_guard = shared_module('realtime-guard', 'support/realtime_guard.cpp',
  # It replaces the allocator, which a sanitizer does too.
  override_options: ['b_sanitize=none'],
)

system_tests = executable('system-tests',
  'bench/qualify_test.cpp',
  'clients/clients_test.cpp',
  'clients/journal/journal_test.cpp',
  'clients/journal/report_test.cpp',
  'clients/lib/installed_test.cpp',
  'clients/lib/process_test.cpp',
  'clients/lib/views_test.cpp',
  'clients/metrics/metrics_test.cpp',
  'clients/modbus/modbus_test.cpp',
  'clients/mqtt/mqtt_test.cpp',
  'clients/operator_test.cpp',
  'clients/web/access_test.cpp',
  '../clients/web/access/logins.cpp',
  'deployment/deployment_test.cpp',
  'rtio/addresses_test.cpp',
  'rtio/commission/commissioning_test.cpp',
  'rtio/kills_test.cpp',
  'rtio/memory_files_test.cpp',
  'rtio/loop/bad_clients_test.cpp',
  'rtio/loop/network_test.cpp',
  'rtio/loop/ports_test.cpp',
  'rtio/loop/serial_servers_test.cpp',
  'rtio/loop/shared_tty_test.cpp',
  'rtio/protocols/protocols_test.cpp',
  'rtio/reload/churn_test.cpp',
  'rtio/reload/reload_test.cpp',
  'rtio/sandbox_test.cpp',
  'rtio/service_test.cpp',
  'support/allocations.cpp',
  'tools/decode/capture_test.cpp',
  'tools/layers_test.cpp',
  'upgrade/stored_files_test.cpp',
  dependencies: [gtest, rig, client, site, json],
  override_options: test_options,
)

subdir('edition')
beam_tests = executable('beam-tests',
  'protocols/beam_probe_test.cpp',
  'protocols/beam_test.cpp',
  link_with: service_lib,
  dependencies: [gtest, rig, client, edition['service'], edition['probe']],
  override_options: test_options,
)

test('unit', unit_tests, timeout: 600)
test('simulation', simulation, timeout: 600)
test('system', system_tests, timeout: 1800, depends: [programs, realtime_guard])
test('beam', beam_tests, timeout: 600, depends: [programs, edition_programs, realtime_guard])
subdir('fuzz')
subdir('lockfree')

alias_target('all-tests',
  programs, edition_programs, realtime_guard,
  unit_tests, simulation, property_tests, stress_tests, system_tests, beam_tests,
)

gtest = [dependency('gmock', main: true), dependency('gtest')]
# Optimising the tests themselves would double the build and change nothing that they check.
test_options = ['optimization=0']

source_dir = '-DSOURCE_DIR="@0@"'.format(meson.project_source_root())

world_lib = static_library('world', 'support/allocations.cpp', 'support/world.cpp',
  dependencies: [sim, client_internals],
)
world = declare_dependency(link_with: world_lib, dependencies: [sim, client_internals])

unit_tests = executable('unit-tests',
  'unit/config_test.cpp',
  'unit/events_test.cpp',
  'unit/house_test.cpp',
  'unit/ipp_codec_test.cpp',
  'unit/ipp_commands_test.cpp',
  'unit/ipp_polling_test.cpp',
  'unit/ipp_relays_test.cpp',
  'unit/layout_test.cpp',
  'unit/panel_test.cpp',
  'unit/probe_test.cpp',
  'unit/shm_test.cpp',
  'unit/star_codec_test.cpp',
  'unit/star_commands_test.cpp',
  'unit/star_link_test.cpp',
  'unit/star_seals_test.cpp',
  'unit/starcom_test.cpp',
  'unit/zones_test.cpp',
  cpp_args: source_dir,
  dependencies: [gtest, service, world],
  override_options: test_options,
)

simulation = executable('simulation',
  'simulation/referee.cpp',
  'simulation/simulation_test.cpp',
  'simulation/story.cpp',
  dependencies: [gtest, world],
)

# Preloaded into rtiod by every system test.
realtime_guard = shared_module('realtime-guard', 'support/realtime_guard.cpp',
  # It replaces the allocator, which a sanitizer does too.
  override_options: ['b_sanitize=none'],
)

system_tests = executable('system-tests',
  'system/bad_clients_test.cpp',
  'system/capture_test.cpp',
  'system/clients_test.cpp',
  'system/commissioning_test.cpp',
  'system/deployment_test.cpp',
  'system/installed_test.cpp',
  'system/journal_test.cpp',
  'system/kills_test.cpp',
  'system/metrics_test.cpp',
  'system/modbus_test.cpp',
  'system/mqtt_test.cpp',
  'system/ports_test.cpp',
  'system/protocols_test.cpp',
  'system/service_test.cpp',
  dependencies: [gtest, rig, client, site],
  override_options: test_options,
)

test('unit', unit_tests, timeout: 600)
test('simulation', simulation, timeout: 600)
test('system', system_tests, timeout: 1800, depends: [programs, realtime_guard])
subdir('fuzz')
subdir('lockfree')

alias_target('all-tests', programs, unit_tests, simulation, property_tests, stress_tests, system_tests, realtime_guard)

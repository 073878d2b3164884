gtest = [dependency('gmock', main: true), dependency('gtest')]
# Optimising the tests themselves would double the build and change nothing that they check.
test_options = ['optimization=0']

source_dir = '-DSOURCE_DIR="@0@"'.format(meson.project_source_root())

unit_tests = executable('unit-tests',
  'support/allocations.cpp',
  'support/world.cpp',
  'unit/config_test.cpp',
  'unit/events_test.cpp',
  'unit/ipp_codec_test.cpp',
  'unit/ipp_commands_test.cpp',
  'unit/ipp_polling_test.cpp',
  'unit/ipp_relays_test.cpp',
  'unit/panel_test.cpp',
  'unit/shm_test.cpp',
  'unit/star_codec_test.cpp',
  'unit/star_commands_test.cpp',
  'unit/star_link_test.cpp',
  'unit/star_seals_test.cpp',
  'unit/starcom_test.cpp',
  'unit/zones_test.cpp',
  cpp_args: source_dir,
  dependencies: [gtest, service, sim, client_internals],
  override_options: test_options,
)

# Preloaded into rtiod by every system test.
realtime_guard = shared_module('realtime-guard', 'support/realtime_guard.cpp')

system_tests = executable('system-tests',
  'support/process.cpp',
  'support/rig.cpp',
  'system/clients_test.cpp',
  'system/ports_test.cpp',
  'system/protocols_test.cpp',
  'system/service_test.cpp',
  cpp_args: [
    '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
    source_dir,
  ],
  dependencies: [gtest, client, site],
  override_options: test_options,
)

test('unit', unit_tests, timeout: 600)
test('system', system_tests, timeout: 1800, depends: [programs, realtime_guard])
alias_target('all-tests', programs, unit_tests, system_tests, realtime_guard)

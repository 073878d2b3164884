gtest = [dependency('gmock', main: true), dependency('gtest')]
# Optimising the tests themselves would double the build and change nothing that they check.
test_options = ['optimization=0']

unit_tests = executable('unit-tests',
  'support/allocations.cpp',
  'support/world.cpp',
  'unit/config_test.cpp',
  'unit/events_test.cpp',
  'unit/ipp_codec_test.cpp',
  'unit/ipp_commands_test.cpp',
  'unit/ipp_polling_test.cpp',
  'unit/ipp_relays_test.cpp',
  'unit/shm_test.cpp',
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
  'system/service_test.cpp',
  cpp_args: [
    '-DBUILD_DIR="@0@"'.format(meson.project_build_root()),
    '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
  ],
  dependencies: [gtest, client, site],
  override_options: test_options,
)

test('unit', unit_tests, timeout: 600)
test('system', system_tests, timeout: 1800, depends: [programs, realtime_guard])
alias_target('all-tests', programs, unit_tests, system_tests, realtime_guard)

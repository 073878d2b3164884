# tools/check-lockfree builds the same file under ThreadSanitizer.
stress_tests = executable('stress-tests', 'stress_test.cpp',
  dependencies: [gtest, shm],
  override_options: test_options,
)

cpp = meson.get_compiler('cpp')

property_tests = executable('property-tests', 'property_test.cpp',
  dependencies: [gtest, world, cpp.find_library('rapidcheck')],
  override_options: test_options,
)
test('property', property_tests)

# Described in every build, so that clang-tidy sees it. Only tools/fuzz builds it.
fuzzers_lib = static_library('fuzzers', 'fuzzers.cpp', 'telnet_fuzzer.cpp',
  link_with: telnet_lib,
  dependencies: world,
  build_by_default: false,
)
if cpp.get_id() == 'clang'
  executable('fuzzers',
    link_whole: fuzzers_lib,
    link_args: '-fsanitize=fuzzer',
    dependencies: world,
    build_by_default: false,
  )
endif

cpp = meson.get_compiler('cpp')

fuzz_dependencies = [world, product['decoder'], pcap]
fuzz_targets = static_library('fuzz-targets',
  'decoder_target.cpp',
  'image_target.cpp',
  'light_site.cpp',
  'mutator.cpp',
  'prepared_site.cpp',
  'requests.cpp',
  'script.cpp',
  'site_target.cpp',
  'stories.cpp',
  'telnet_target.cpp',
  'wire_forms.cpp',
  # Not the decoder's whole library, which has a main().
  objects: decode_main.extract_objects('recording.cpp', 'transcript.cpp'),
  link_with: telnet_lib,
  dependencies: fuzz_dependencies,
  # tools/fuzz builds with clang++, and needs them fast.
  override_options: cpp.get_id() == 'clang' ? [] : test_options,
)

property_tests = executable('property-tests', 'property_test.cpp', 'short_run_test.cpp',
  link_with: fuzz_targets,
  dependencies: [gtest, fuzz_dependencies, cpp.find_library('rapidcheck')],
  override_options: test_options,
)
test('property', property_tests, timeout: 600)

# Described in every build, so that clang-tidy sees it. Only tools/fuzz builds it.
libfuzzer_entry = static_library('libfuzzer-entry', 'libfuzzer.cpp',
  dependencies: base,
  build_by_default: false,
)
if cpp.get_id() == 'clang'
  executable('fuzzers',
    link_whole: libfuzzer_entry,
    link_with: fuzz_targets,
    link_args: '-fsanitize=fuzzer',
    dependencies: fuzz_dependencies,
    build_by_default: false,
  )
endif

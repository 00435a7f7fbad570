config_tests = executable('config_tests',
  'envelope_test.cpp', 'key_files_test.cpp', 'plan_test.cpp', 'property_test.cpp',
  'reader_test.cpp', 'reference_test.cpp', 'state_file_test.cpp',
  cpp_args: '-DRONDO_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [runtime_base_dep, crypto_dep, fmt_dep, gtest_dep, cpp.find_library('rapidcheck')],
  override_options: ['optimization=0'],
)
test('config', config_tests, suite: 'unit', protocol: 'gtest', timeout: 120)

# scripts/check-install builds these against an install. As targets here, they are linted.
executable('answer', '../install/answer.cpp', dependencies: engine_dep, build_by_default: false)
executable('ask', '../install/ask.cpp', dependencies: librondo_dep, build_by_default: false)

# Where the fuzzer starts from.
config_samples = []
foreach version : ['1', '2', '3']
  config_samples += meson.current_source_dir() / 'samples/corosync@0@.conf'.format(version)
endforeach

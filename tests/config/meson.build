config_tests = executable('config_tests',
  'envelope_test.cpp', 'key_files_test.cpp', 'plan_test.cpp', 'property_test.cpp',
  'reader_test.cpp', 'reference_test.cpp', 'state_file_test.cpp',
  cpp_args: '-DRONDO_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  dependencies: [config_dep, crypto_dep, fmt_dep, gtest_dep, cpp.find_library('rapidcheck')],
  override_options: ['optimization=0'],
)
test('config', config_tests, suite: 'unit', protocol: 'gtest', timeout: 120)

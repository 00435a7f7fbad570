runtime_tests = executable('runtime_tests',
  'engine_test.cpp', 'idler_test.cpp', 'ledger_test.cpp', 'recorder_test.cpp', 'threads_test.cpp',
  dependencies: [gtest_dep, runtime_dep],
  override_options: ['optimization=0'],
)
test('runtime', runtime_tests, suite: ['unit', 'threads'], protocol: 'gtest', timeout: 300)

if get_option('b_sanitize') == 'none'
  allocation_test = executable('allocation_test', 'allocation_test.cpp',
    dependencies: [dpdk_dep, engine_dep, gtest_dep],
    override_options: ['optimization=0'],
  )
  test('allocation', allocation_test, suite: 'system', protocol: 'gtest', timeout: 300)
endif

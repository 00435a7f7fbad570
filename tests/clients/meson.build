clients_tests = executable('clients_tests',
  'packing_test.cpp', 'session_test.cpp', 'socket_test.cpp', 'views_test.cpp',
  dependencies: [gtest_dep, queues_dep],
)
test('clients', clients_tests, suite: 'unit', protocol: 'gtest', timeout: 120)

# Apart, so that ThreadSanitizer's build stays small.
clients_thread_tests = executable('clients_thread_tests', 'threads_test.cpp',
  dependencies: [gtest_dep, queues_dep],
)
test('clients-threads', clients_thread_tests,
  suite: ['unit', 'threads'], protocol: 'gtest', timeout: 120,
)

# Run by tests/cluster/test_cpg.py.
cpg_probe = executable('cpg_probe', 'cpg_probe.cpp',
  dependencies: [dependency('libcpg'), threads_dep],
  override_options: ['optimization=0'],
)

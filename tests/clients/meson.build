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

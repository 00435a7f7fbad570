clients_tests = executable('clients_tests',
  'allocation_test.cpp', 'c_api_test.cpp', 'packing_test.cpp', 'session_test.cpp',
  'socket_test.cpp', 'threads_test.cpp', 'views_test.cpp',
  objects: [
    librondo.extract_all_objects(recursive: false),
    libcpg.extract_all_objects(recursive: false),
  ],
  dependencies: [gtest_dep, client_dep, hub_dep],
  override_options: ['optimization=1'],
)
test('clients', clients_tests, args: '--gtest_filter=-Concurrently.*',
  suite: 'unit', protocol: 'gtest', timeout: 120,
)
test('clients-threads', clients_tests, args: '--gtest_filter=Concurrently.*',
  suite: ['unit', 'threads'], protocol: 'gtest', timeout: 120,
)

# Run by tests/cluster/test_cpg.py.
cpg_probe = executable('cpg_probe', 'cpg_probe.cpp',
  dependencies: [dependency('libcpg'), threads_dep],
  override_options: ['optimization=0'],
)

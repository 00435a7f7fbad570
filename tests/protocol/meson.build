sim_lib = static_library('sim',
  'checker/checker.cpp', 'checker/log.cpp', 'sim/chaos.cpp', 'sim/crowd.cpp', 'sim/faults.cpp',
  'sim/network.cpp', 'sim/cluster.cpp',
  dependencies: [node_dep, groups_dep, client_dep, fmt_dep],
  # At -O3 GCC 12 wrongly finds an overflow inside fmt.
  override_options: ['unity_size=6', 'optimization=2'],
)
sim_dep = declare_dependency(link_with: sim_lib, dependencies: [node_dep, groups_dep, client_dep, fmt_dep])

rondo_sim = executable('rondo-sim', 'sim/main.cpp',
  dependencies: [sim_dep, dependency('tbb', include_type: 'system')],
)

protocol_tests = executable('protocol-tests',
  'story.cpp', 'ordering_test.cpp', 'membership_test.cpp', 'recovery_test.cpp', 'rings_test.cpp',
  'admission_test.cpp', 'checker_test.cpp', 'wire_test.cpp', 'replay_window_test.cpp',
  dependencies: [sim_dep, gtest_dep],
  # The time goes into the simulator, and optimising the stories would only slow the build.
  override_options: ['optimization=0'],
)
test('protocol', protocol_tests, args: '--gtest_filter=-*Soak*', suite: 'unit',
  protocol: 'gtest', timeout: 600)
test('protocol-soak', protocol_tests, args: '--gtest_filter=*Soak*', suite: 'system',
  protocol: 'gtest', timeout: 600)
sweep_seeds = 20000
test('sweep', rondo_sim, args: ['sweep', '1', sweep_seeds.to_string()],
  suite: 'system', is_parallel: false,
  timeout: 1200)

executable('witness-client', 'checker/witness_client.cpp', dependencies: [sim_dep, client_dep])

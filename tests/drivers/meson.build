drivers_tests = executable('drivers_tests',
  'doctor_test.cpp',
  'pipeline_test.cpp',
  'placement_test.cpp',
  'settings_test.cpp',
  'stack_test.cpp',
  override_options: ['optimization=0'],
  dependencies: [drivers_dep, gtest_dep, doctor_dep],
)
test('drivers', drivers_tests, suite: 'unit', protocol: 'gtest', timeout: 120)
test('pipeline', drivers_tests, args: '--gtest_filter=Pipeline.*', suite: 'threads',
  protocol: 'gtest', timeout: 120)

# These move into namespaces of their own before they send anything.
wired_tests = executable('wired_tests',
  'cable.cpp',
  'conformance_test.cpp',
  'devices_test.cpp',
  'hosts.cpp',
  override_options: ['optimization=0'],
  dependencies: [dpdk_dep, drivers_dep, gtest_dep],
)
foreach name, filter : {
  'conformance': 'Wired/*',
  'devices': 'WiredDevices.*',
  'own EAL': 'FreshEal.Ours*',
  'failed EAL': 'FreshEal.Fails*',
  'adopted EAL': 'FreshEal.TheHosts*',
}
  test(name, wired_tests, args: '--gtest_filter=' + filter, suite: 'system',
    protocol: 'gtest', timeout: 300)
endforeach

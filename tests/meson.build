gtest_dep = [
  dependency('gmock', include_type: 'system'),
  dependency('gtest', main: true, include_type: 'system'),
]

# Suites: 'unit' also runs under ASan and UBSan, 'threads' under TSan, 'system' only optimised.
subdir('protocol')
subdir('drivers')
subdir('config')
subdir('clients')
subdir('runtime')
subdir('fuzz')
subdir('upgrade')

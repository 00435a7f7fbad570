test('release-1-wire',
  executable('release_1_wire_tests', 'wire_test.cpp',
    cpp_args: '-DRONDO_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
    dependencies: [client_dep, groups_dep, gtest_dep, node_dep],
    override_options: ['optimization=0'],
  ),
  suite: ['unit', 'upgrade'], protocol: 'gtest',
)

# scripts/test-upgrade builds these against the last release. As targets here, they are linted.
foreach source : ['client.c', 'client.cpp', 'embedded.cpp']
  executable(source.underscorify(), 'programs' / source,
    dependencies: source == 'embedded.cpp' ? engine_dep : librondo_dep,
    build_by_default: false,
  )
endforeach
executable('ring_ids', 'programs/ring_ids.c', dependencies: dependency('libcpg'),
  build_by_default: false,
)

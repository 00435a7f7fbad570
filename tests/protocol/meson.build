sim_lib = static_library('sim',
  'checker/checker.cpp', 'checker/log.cpp',
  'sim/chaos.cpp', 'sim/cluster.cpp', 'sim/faults.cpp', 'sim/network.cpp',
  dependencies: [node_dep, fmt_dep],
  override_options: ['unity_size=3'],
)
sim_dep = declare_dependency(link_with: sim_lib, dependencies: [node_dep, fmt_dep])

rondo_sim = executable('rondo-sim', 'sim/main.cpp',
  dependencies: [sim_dep, dependency('tbb', include_type: 'system')],
)

executable('idle_clients', 'idle_clients.cpp', dependencies: librondo_dep)

executable('cpg_bench', 'cpg_bench.cpp', dependencies: [bench_dep, dependency('libcpg')])

executable('node_bench', 'node/bare.cpp', 'node/main.cpp', dependencies: [bench_dep, runtime_dep])

executable('micro_bench',
  'micro/main.cpp', 'micro/ordering.cpp', 'micro/queues.cpp', 'micro/redundancy.cpp',
  'micro/scale.cpp', 'micro/sealing.cpp',
  dependencies: [dependency('benchmark', include_type: 'system'), placement_dep, client_dep, hub_dep, sim_dep],
)

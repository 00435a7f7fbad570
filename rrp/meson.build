rrp_lib = static_library('rrp',
  'budget.cpp', 'health.cpp', 'pace.cpp', 'peer.cpp', 'probe.cpp', 'probe_history.cpp',
  'redundancy.cpp', 'router.cpp',
  cpp_args: packet_path_args,
  dependencies: srp_dep,
)
rrp_dep = declare_dependency(link_with: rrp_lib, dependencies: srp_dep)

rrp_lib = static_library('rrp',
  'health.cpp', 'peer.cpp', 'probe.cpp', 'redundancy.cpp', 'router.cpp',
  dependencies: srp_dep,
)
rrp_dep = declare_dependency(link_with: rrp_lib, dependencies: srp_dep)

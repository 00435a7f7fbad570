node_lib = static_library('node', 'address_book.cpp', 'describe.cpp', 'ingress.cpp',
  cpp_args: packet_path_args,
  dependencies: [rrp_dep, seal_dep, drivers_base_dep, fmt_dep],
)
node_dep = declare_dependency(link_with: node_lib, dependencies: [rrp_dep, seal_dep])

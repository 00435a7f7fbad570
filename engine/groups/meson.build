groups_lib = static_library('groups',
  'directory.cpp', 'groups.cpp', 'groups_quorum.cpp', 'view_notifier.cpp', 'packer.cpp', 'roster.cpp', 
  'stream.cpp', 'quorum.cpp', 'tally.cpp', 'throttle.cpp',
  cpp_args: packet_path_args,
  dependencies: [public_dep, srp_dep],
)
groups_dep = declare_dependency(link_with: groups_lib, dependencies: [public_dep, srp_dep])

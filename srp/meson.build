srp_lib = static_library('srp',
  'assert.cpp', 'circulation.cpp', 'commit.cpp', 'flow_control.cpp', 'loss_detector.cpp', 'gather.cpp',
  'ordering.cpp', 'recovery.cpp', 'settings.cpp', 'store.cpp', 'connectivity.cpp', 'target.cpp',
  'wire.cpp',
  cpp_args: packet_path_args,
  include_directories: root_include,
)
srp_dep = declare_dependency(link_with: srp_lib, include_directories: root_include)

placement_lib = static_library('placement', 'cores.cpp', 'placement.cpp',
  dependencies: dependency('hwloc', version: '>= 2.5', include_type: 'system'),
  include_directories: root_include,
)
placement_dep = declare_dependency(link_with: placement_lib, include_directories: root_include)

placement_lib = static_library('placement',
  'cores.cpp', 'pinning.cpp', 'placement.cpp', 'thread.cpp',
  dependencies: [
    dependency('hwloc', version: '>= 2.5', include_type: 'system'),
    drivers_base_dep,
    fmt_dep,
    threads_dep,
  ],
  # None of this is on the packet path, and it compiles in half the time.
  override_options: [light_optimization],
)
placement_dep = declare_dependency(link_with: placement_lib, dependencies: drivers_base_dep)

# What the token core writes and `rondo trace` reads.
recorder_deps = [drivers_base_dep, fmt_dep, node_dep, public_dep]
recorder_lib = static_library('recorder',
  'flight_recorder.cpp', 'recorded_event.cpp', 'recorder_format.cpp',
  dependencies: recorder_deps,
)
recorder_dep = declare_dependency(link_with: recorder_lib, dependencies: recorder_deps)

json_dep = dependency('nlohmann_json', include_type: 'system')
telemetry_deps = [placement_dep, recorder_dep]
telemetry_lib = static_library('telemetry', 'log.cpp', 'metrics.cpp', 'report.cpp',
  dependencies: [telemetry_deps, json_dep, dependency('tbb', include_type: 'system')],
  # None of this is on the packet path, and it compiles in half the time.
  override_options: [light_optimization],
)
telemetry_dep = declare_dependency(link_with: telemetry_lib, dependencies: telemetry_deps)

services_deps = [config_dep, fmt_dep, hub_dep, telemetry_dep]
services_lib = static_library('services',
  'callers.cpp', 'config_keys.cpp', 'device_service.cpp', 'key_map.cpp', 'key_service.cpp',
  'links.cpp', 'node_service.cpp', 'quorum_service.cpp', 'services.cpp', 'shutdown_service.cpp',
  'status_keys.cpp',
  dependencies: services_deps,
  override_options: [light_optimization],
)
services_dep = declare_dependency(link_with: services_lib, dependencies: services_deps)

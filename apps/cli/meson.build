cli_lib = static_library('cli', 'arguments.cpp',
  dependencies: [config_dep, dependency('CLI11', include_type: 'system')],
  # It runs once, and optimising CLI11 takes longer than compiling it.
  override_options: ['optimization=0'],
)
cli_dep = declare_dependency(link_with: cli_lib, include_directories: root_include)

metrics_server_lib = static_library('metrics_server', 'metrics_server.cpp',
  dependencies: [config_dep, fmt_dep, dependency('cpp-httplib', include_type: 'system')],
  override_options: ['optimization=0'],
)
metrics_server_dep = declare_dependency(link_with: metrics_server_lib)

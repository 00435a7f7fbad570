cli_lib = static_library('cli', 'arguments.cpp',
  dependencies: [config_dep, dependency('CLI11', include_type: 'system')],
  # It runs once, and optimising CLI11 takes longer than compiling it.
  override_options: ['optimization=0'],
)
cli_dep = declare_dependency(link_with: cli_lib, include_directories: root_include)

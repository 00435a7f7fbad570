rondod_exe = executable('rondod', 'main.cpp', 'logger.cpp', 'metrics_server.cpp',
  dependencies: [
    cli_dep,
    runtime_dep,
    dependency('spdlog', include_type: 'system'),
    dependency('cpp-httplib', include_type: 'system'),
  ],
  override_options: ['optimization=0'],
  install: true,
)

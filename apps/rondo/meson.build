rondo_sources = [
  'check.cpp',
  'keygen.cpp',
  'main.cpp',
  'recv.cpp',
  'send.cpp',
  'status.cpp',
]
rondo_deps = [
  cli_dep,
  config_dep,
  fmt_dep,
  public_dep,
  session_dep,
]
rondo_exe = executable('rondo', rondo_sources, dependencies: rondo_deps, install: true)

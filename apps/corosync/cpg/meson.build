# Out of the linker's way, so that it stands in for corosync's only under `rondo exec`.
cpg_install_dir = get_option('libdir') / 'rondo' / 'cpg'

libcpg = shared_library('cpg', 'connection.cpp', 'functions.cpp', 'registry.cpp', 'translator.cpp',
  dependencies: [client_dep, dependency('libcpg').partial_dependency(compile_args: true)],
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libcpg.map',
  link_depends: 'libcpg.map',
  soversion: '4',
  install: true,
  install_dir: cpg_install_dir,
)

cpg_location_dep = declare_dependency(compile_args: [
  '-DRONDO_BIN_DIR="@0@"'.format(get_option('prefix') / get_option('bindir')),
  '-DRONDO_CPG_DIR="@0@"'.format(get_option('prefix') / cpg_install_dir),
])

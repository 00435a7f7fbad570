client_include = include_directories('include')

librondo = shared_library('rondo', 'c_api.cpp',
  include_directories: client_include,
  dependencies: [public_dep, threads_dep],
  link_whole: session_lib,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'librondo.map',
  link_depends: 'librondo.map',
  version: meson.project_version(),
  install: true,
)
librondo_dep = declare_dependency(
  link_with: librondo,
  include_directories: client_include,
  dependencies: public_dep,
)
install_headers('include/rondo/rondo.h', subdir: 'rondo')
import('pkgconfig').generate(
  name: 'rondo',
  description: 'Client of the Rondo messaging daemon, for C++20 and C',
  libraries: ['-L${libdir}', '-Wl,-rpath,${libdir}', '-lrondo'],
)

subdir('cpg')

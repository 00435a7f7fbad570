# What the rondo command needs as well, and may have without linking DPDK.
runtime_base_deps = [config_dep, drivers_base_dep, fmt_dep, node_dep, placement_dep]
runtime_base_lib = static_library('runtime_base', 'monitor.cpp', 'record.cpp', 'wiring.cpp',
  dependencies: runtime_base_deps,
)
runtime_base_dep = declare_dependency(link_with: runtime_base_lib, dependencies: runtime_base_deps)

json_dep = dependency('nlohmann_json', include_type: 'system')
runtime_deps = [drivers_dep, queues_dep, runtime_base_dep]
token_core_lib = static_library('token_core', 'ports.cpp', 'thread.cpp', 'token_core.cpp',
  dependencies: runtime_deps,
)
control_plane_lib = static_library('control_plane',
  'admin.cpp', 'engine.cpp', 'log.cpp', 'metrics.cpp', 'report.cpp', 'runtime.cpp', 'scribe.cpp',
  cpp_args: '-DRONDO_VERSION="@0@"'.format(meson.project_version()),
  dependencies: [runtime_deps, json_dep, dependency('tbb', include_type: 'system')],
  link_with: token_core_lib,
  # None of this is on the packet path, and it compiles in half the time.
  override_options: ['optimization=1'],
)
runtime_dep = declare_dependency(link_with: control_plane_lib, dependencies: runtime_deps)

engine_lib = shared_library('rondo-engine',
  link_whole: [control_plane_lib, config_lib, session_lib],
  dependencies: runtime_deps,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  version: meson.project_version(),
  install: true,
)
engine_dep = declare_dependency(link_with: engine_lib, dependencies: public_dep)

install_headers(
  '../include/rondo/config.hpp', '../include/rondo/engine.hpp', '../include/rondo/log.hpp',
  subdir: 'rondo',
)
import('pkgconfig').generate(
  name: 'rondo-engine',
  description: 'A Rondo node to embed in a program',
  libraries: ['-L${libdir}', '-Wl,-rpath,${libdir}', '-lrondo-engine'],
)

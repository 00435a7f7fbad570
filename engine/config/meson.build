config_sources = files(
  'access_folder.cpp', 'accounts.cpp', 'address.cpp', 'dialect.cpp', 'differences.cpp',
  'file_keys.cpp', 'quorum.cpp',
  'host.cpp', 'key_files.cpp', 'key_table.cpp', 'keys.cpp',
  'load.cpp', 'locate.cpp', 'named.cpp', 'network.cpp', 'print.cpp', 'reader.cpp',
  'redundancy.cpp', 'report.cpp', 'settle.cpp', 'spelling.cpp', 'syntax.cpp', 'timers.cpp',
  'values.cpp',
)
config_lib = static_library('config', config_sources,
  dependencies: [public_dep, drivers_base_dep, file_dep, seal_dep, text_dep, crypto_dep, fmt_dep],
  # None of this is on the packet path, and it compiles in half the time.
  override_options: ['optimization=1', 'unity_size=32'],
)
config_dep = declare_dependency(
  link_with: config_lib,
  dependencies: [file_dep, named_settings_dep, seal_dep, text_dep],
)

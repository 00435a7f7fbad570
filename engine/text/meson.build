text_lib = static_library('text', 'printable.cpp', 'strings.cpp', 'utf8.cpp',
  include_directories: root_include,
  dependencies: fmt_dep,
)
text_dep = declare_dependency(link_with: text_lib, include_directories: root_include)

# Apart, because the client library has it too and may need nothing but the C++ runtime.
named_settings_lib = static_library('named_settings', 'named_settings.cpp', dependencies: public_dep)
named_settings_dep = declare_dependency(link_with: named_settings_lib, dependencies: public_dep)

text_lib = static_library('text', 'printable.cpp', 'strings.cpp', 'utf8.cpp',
  include_directories: root_include,
  dependencies: fmt_dep,
)
text_dep = declare_dependency(link_with: text_lib, include_directories: root_include)

file_lib = static_library('file', 'file.cpp',
  include_directories: root_include,
  dependencies: fmt_dep,
)
file_dep = declare_dependency(link_with: file_lib, include_directories: root_include)

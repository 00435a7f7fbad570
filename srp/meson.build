srp_lib = static_library('srp', 'assert.cpp', include_directories: root_include)
srp_dep = declare_dependency(link_with: srp_lib, include_directories: root_include)

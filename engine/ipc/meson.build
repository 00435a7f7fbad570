ipc_lib = static_library('ipc', 'handshake.cpp', 'system.cpp', dependencies: public_dep)
ipc_dep = declare_dependency(link_with: ipc_lib, dependencies: public_dep)

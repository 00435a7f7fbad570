hub_lib = static_library('hub',
  'channel.cpp', 'delivery_writer.cpp', 'listen_socket.cpp', 'control_queues.cpp', 'hub.cpp', 'listener.cpp',
  'client_socket.cpp', 'memory_watch.cpp', 'session_memory.cpp', 'session_table.cpp', 'submit_reader.cpp',
  cpp_args: packet_path_args,
  dependencies: [groups_dep, ipc_dep],
)
hub_dep = declare_dependency(link_with: hub_lib, dependencies: [groups_dep, ipc_dep])

# The client's side. It needs nothing but the C++ runtime.
session_lib = static_library('session',
  'ask.cpp', 'connect.cpp', 'handshake.cpp', 'link.cpp', 'receiver.cpp', 'sender.cpp', 'session.cpp',
  'submit_writer.cpp', 'system.cpp',
  dependencies: [public_dep, threads_dep],
  link_with: inbox_lib,
)
session_dep = declare_dependency(link_with: session_lib, dependencies: [public_dep, threads_dep])

queues_lib = static_library('queues',
  'channel.cpp', 'delivery.cpp', 'door.cpp', 'handover.cpp', 'hub.cpp', 'listener.cpp',
  'submit_reader.cpp',
  dependencies: [groups_dep, session_dep],
)
queues_dep = declare_dependency(link_with: queues_lib, dependencies: [groups_dep, session_dep])

install_headers('../include/rondo/events.hpp', '../include/rondo/session.hpp', subdir: 'rondo')

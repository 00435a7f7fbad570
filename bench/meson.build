executable('idle_clients', 'idle_clients.cpp', dependencies: librondo_dep)

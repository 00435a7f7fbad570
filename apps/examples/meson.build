executable('embedded_node', 'embedded_node.cpp', dependencies: engine_dep)

executable('embedded_node', 'embedded_node.cpp', dependencies: engine_dep)
client_examples = [
  executable('hello-cpp', 'hello.cpp', dependencies: librondo_dep),
  executable('hello-c', 'hello.c', dependencies: librondo_dep),
  executable('order-book', 'order_book.cpp', dependencies: librondo_replica_dep),
]

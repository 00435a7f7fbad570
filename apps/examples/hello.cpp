// Joins a group, says hello, and prints what it hears until its own message has come round.

#include <iostream>

#include <rondo/session.hpp>

namespace {

void check(rondo::Status status) {
  if (status != rondo::Status::ok) throw std::runtime_error(std::string(describe(status)));
}

}  // namespace

int main() try {
  rondo::Session session;
  check(session.join("hello"));
  check(session.send("hello", "Hello from C++"));
  for (;;) {
    const rondo::Batch& batch = session.receive();
    check(batch.status);
    for (const rondo::Message& message : batch.messages) {
      std::cout << "node " << message.sender.node << ": " << message.text() << '\n';
      if (message.sender == session.self()) return 0;
    }
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

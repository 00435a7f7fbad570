// answer CONFIG: embeds a node, and answers the first question that it hears.

#include <string>

#include <rondo/engine.hpp>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  rondo::Engine engine{rondo::load_config(argv[1])};
  rondo::Session session = engine.connect();
  if (session.join("questions") != rondo::Status::ok) return 1;
  for (;;) {
    const rondo::Batch& batch = session.receive();
    if (batch.status != rondo::Status::ok) return 1;
    if (batch.messages.empty()) continue;
    const std::string answer = "heard " + std::string{batch.messages.front().text()};
    return session.send("answers", answer) == rondo::Status::ok && engine.stop() ? 0 : 1;
  }
}

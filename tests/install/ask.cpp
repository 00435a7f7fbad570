// ask QUESTION: a daemon's client, which waits for someone to ask, and prints the answer.

#include <iostream>

#include <rondo/session.hpp>

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  rondo::Session session;
  for (const char* group : {"answers", "questions"}) {
    if (session.join(group) != rondo::Status::ok) return 1;
  }
  for (;;) {
    const rondo::Batch& batch = session.receive();
    if (batch.status != rondo::Status::ok) return 1;
    for (const rondo::Message& message : batch.messages) {
      if (message.group != "answers") continue;
      std::cout << message.text() << '\n';
      return 0;
    }
    const bool company = batch.view != nullptr && batch.view->members.size() == 2;
    if (company && session.send("questions", argv[1]) != rondo::Status::ok) return 1;
  }
}

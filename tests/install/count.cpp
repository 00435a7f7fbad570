// count FOLDER: the only voter of a log, on node 1's daemon. Each run adds one, and prints the
// count.

#include <iostream>

#include <rondo/replica.hpp>

namespace {

class Counter final : public rondo::StateMachine {
  std::string apply(const rondo::Entry&, rondo::Timers&) override {
    return std::to_string(++count_);
  }
  void save(std::ostream& out) const override { out << count_; }
  void load(std::istream& in) override { in >> count_; }

  int count_ = 0;
};

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) return 2;
  Counter counter;
  rondo::ReplicaOptions options;
  options.address.name = "count";
  options.folder = argv[1];
  options.voters = {1};
  rondo::Replica replica{options, counter};
  if (replica.submit("add") != rondo::Status::ok) return 1;
  while (replica.pending() > 0) {
    for (const rondo::Outcome& outcome : replica.poll()) std::cout << outcome.reply << '\n';
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

#pragma once

#include <string>

#include "drivers/host/descriptor.hpp"

namespace rondo::drivers::test {

// Moves this process into network and mount namespaces of its own, with an empty /run. False if
// this user may not. Only the first call acts.
bool leave_the_machine();
// Root of the machine, and not only of a user namespace.
bool really_root();

// A network namespace. It needs leave_the_machine().
class Host {
 public:
  Host();

  // Calls `action` with the calling thread in this namespace.
  template <class Action>
  auto within(Action action) const {
    const Visit visit(namespace_);
    return action();
  }

  // Runs `ip` on each line.
  void ip(const std::string& lines) const;
  // For `ip link add ... netns`.
  std::string path() const;

 private:
  class Visit {
   public:
    explicit Visit(const Descriptor& target);
    ~Visit();

   private:
    Descriptor home_;
  };

  Descriptor namespace_;
};

}  // namespace rondo::drivers::test

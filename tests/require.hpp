#pragma once

#include <cstdio>
#include <cstdlib>
#include <source_location>

#include <sys/wait.h>
#include <unistd.h>

// For test programs that run as processes of their own, where GoogleTest does not reach.
namespace rondo::test {

inline void require(bool condition, std::source_location place = std::source_location::current()) {
  if (condition) return;
  std::fprintf(stderr, "%s:%u: failed\n", place.file_name(), place.line());
  std::_Exit(1);
}

inline bool ends_well(pid_t child) {
  int status = 1;
  return ::waitpid(child, &status, 0) == child && status == 0;
}

// Runs `body` in a forked child.
template <class Body>
pid_t in_child(const Body& body) {
  const pid_t child = ::fork();
  if (child != 0) return child;
  body();
  std::_Exit(0);
}

}  // namespace rondo::test

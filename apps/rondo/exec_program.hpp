#pragma once

#include <cerrno>
#include <string>
#include <system_error>
#include <vector>

#include <unistd.h>

namespace rondo::cli {

// Replaces this process with the program that `words[0]` names on the path, or throws.
[[noreturn]] inline void exec_program(std::vector<std::string> words) {
  std::vector<char*> argv(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
  ::execvp(argv[0], argv.data());
  const int error = errno;
  throw std::system_error(error, std::generic_category(), "Cannot run " + words[0]);
}

}  // namespace rondo::cli

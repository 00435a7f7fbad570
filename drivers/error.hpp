#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace rondo::drivers {

[[noreturn]] inline void refuse(const std::string& sentence) { throw std::runtime_error(sentence); }

// The host lacks something that may yet come, such as an interface or an address.
class Unavailable : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Another process has it. That may be an earlier daemon, which is still dying.
class InUse : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline std::string reason(int error) { return std::generic_category().message(error); }

// Returns the result of a system call unless that failed. `action` follows "Cannot".
template <class Result>
Result checked(Result result, const char* action) {
  if (result >= 0) return result;
  const int error = errno;
  refuse(std::string("Cannot ") + action + ": " + reason(error) + ".");
}

}  // namespace rondo::drivers

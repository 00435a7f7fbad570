#pragma once

#include <stdexcept>
#include <string>

namespace rondo::test {

// The sentence that `action` throws, or "accepted".
template <class Action>
std::string refusal_of(Action action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace rondo::test

#pragma once

#include <chrono>
#include <span>
#include <string>
#include <string_view>
#include <thread>

#include "tests/refusal.hpp"

namespace rondo::drivers::test {

using rondo::test::refusal_of;
using Clock = std::chrono::steady_clock;

inline std::span<const std::byte> bytes_of(std::string_view text) {
  return std::as_bytes(std::span(text));
}

inline std::string text_of(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// `size` bytes that tell `number`.
inline std::string numbered(std::size_t number, std::size_t size) {
  std::string text = std::to_string(number) + ":";
  text.resize(size, static_cast<char>('a' + number % 26));
  return text;
}

// False if `condition` stays false for longer than a starved machine could explain.
template <class Condition>
bool eventually(Condition condition) {
  const auto deadline = Clock::now() + std::chrono::seconds{20};
  while (!condition()) {
    if (Clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::microseconds{100});
  }
  return true;
}

}  // namespace rondo::drivers::test

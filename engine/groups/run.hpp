#pragma once

// The two forms in which payloads travel. A run is small messages back to back, each behind its
// length: 16 bits, or `long_mark` and 32 bits. It keeps that form from the sender's queue to the
// reader's, so the daemons copy it whole. A message that is too large for a run goes as a series of
// parts.

#include <cstdint>

#include "srp/bytes.hpp"

namespace rondo::engine {

inline constexpr std::uint16_t command_mark = 0xfffe;  // In a submit queue, ends the run.
inline constexpr std::uint16_t long_mark = 0xffff;
inline constexpr std::size_t short_prefix = 2;
inline constexpr std::size_t long_prefix = 6;

// Longer messages travel in parts.
inline constexpr std::size_t small_message_max = std::size_t{64} << 10;
inline constexpr std::size_t run_max = long_prefix + small_message_max;

constexpr std::size_t prefix_for(std::size_t size) {
  return size < command_mark ? short_prefix : long_prefix;
}

inline void put_prefix(std::byte* at, std::size_t prefix, std::size_t size) {
  const auto brief = prefix == short_prefix ? static_cast<std::uint16_t>(size) : long_mark;
  std::memcpy(at, &brief, sizeof brief);
  if (prefix == short_prefix) return;
  const auto whole = static_cast<std::uint32_t>(size);
  std::memcpy(at + sizeof brief, &whole, sizeof whole);
}

// A client can rewrite its queue at any moment, so the value checked must be the value used. The
// empty statement keeps the compiler from fetching it again.
template <class T>
T load_once(const std::byte* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  asm("" : "+r"(value));
  return value;
}

struct RunMessage {
  Bytes payload;
  std::size_t extent = 0;  // With its prefix. Zero: no whole message starts here.
};

inline RunMessage first_message(Bytes run) {
  if (run.size() < short_prefix) return {};
  std::size_t prefix = short_prefix;
  std::size_t size = load_once<std::uint16_t>(run.data());
  if (size >= command_mark) [[unlikely]] {
    if (size == command_mark || run.size() < long_prefix) return {};
    prefix = long_prefix;
    size = load_once<std::uint32_t>(run.data() + short_prefix);
  }
  if (size > run.size() - prefix) return {};
  // A walk would wait for memory at each prefix. Neighbours are often of one size, so it guesses.
  if (const std::size_t later = 4 * (prefix + size); later < run.size())
    __builtin_prefetch(&run[later]);
  return {run.subspan(prefix, size), prefix + size};
}

// Leads each part of a large message.
struct PartHead {
  std::uint32_t offset = 0;
  std::uint32_t total = 0;
};

inline constexpr std::size_t part_max = std::size_t{32} << 10;

}  // namespace rondo::engine

#pragma once

// CRC-32C for processors that have 256-bit carry-less multiplication and no AVX-512. There ISA-L
// uses the CRC instruction alone, and takes a third longer over a packet.

#include <cstdint>

#include "srp/bytes.hpp"

namespace rondo::engine {

// Shorter input is not worth the set-up, and no packet is longer.
inline constexpr std::size_t interleaved_size_min = 256;
inline constexpr std::size_t interleaved_size_max = 9216;

inline bool can_interleave_crc32c() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("vpclmulqdq");
}

// As crc32c(), for a size within those limits. Only if can_interleave_crc32c().
std::uint32_t interleaved_crc32c(Bytes bytes, std::uint32_t before);

}  // namespace rondo::engine

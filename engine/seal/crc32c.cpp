#include "engine/seal/crc32c.hpp"

#include <climits>

#include <isa-l/crc.h>

#if defined(__SSE4_2__)
#include <nmmintrin.h>

#include "engine/seal/crc32c_interleaved.hpp"
#endif

namespace rondo::engine {

std::uint32_t crc32c(Bytes bytes, std::uint32_t before) {
#if defined(__SSE4_2__)
  // The other ways take longer to start than the instruction takes over a token.
  if (bytes.size() < interleaved_size_min) {
    std::uint64_t wide = ~before;
    for (; bytes.size() >= 8; bytes = bytes.subspan(8))
      wide = _mm_crc32_u64(wide, Reader{bytes}.get<std::uint64_t>());
    auto crc = static_cast<std::uint32_t>(wide);
    for (const std::byte byte : bytes) crc = _mm_crc32_u8(crc, static_cast<std::uint8_t>(byte));
    return ~crc;
  }
  // For AVX-512, ISA-L has a way of its own that multiplies.
  if (bytes.size() <= interleaved_size_max && can_interleave_crc32c() &&
      !__builtin_cpu_supports("avx512f")) {
    return interleaved_crc32c(bytes, before);
  }
#endif
  RONDO_ASSERT(bytes.size() <= INT_MAX);
  // It only reads them.
  auto* octets = reinterpret_cast<unsigned char*>(const_cast<std::byte*>(bytes.data()));
  return ~crc32_iscsi(octets, static_cast<int>(bytes.size()), ~before);
}

}  // namespace rondo::engine

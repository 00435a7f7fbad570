#include "engine/seal/crc32c.hpp"

#include <array>

#if defined(__SSE4_2__)
#include <nmmintrin.h>
#endif

namespace rondo::engine {
namespace {

using CrcTable = std::array<std::uint32_t, 256>;

constexpr CrcTable byte_table = [] {
  CrcTable table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    std::uint32_t crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0x82f63b78);
    table[byte] = crc;
  }
  return table;
}();

constexpr std::uint32_t add_byte(std::uint32_t crc, std::uint8_t byte) {
  return byte_table[(crc ^ byte) & 0xff] ^ (crc >> 8);
}

#if defined(__SSE4_2__)

// What `Length` zero bytes do to a CRC. That is linear, so it splits into a table for each byte.
template <std::size_t Length>
constexpr std::array<CrcTable, 4> zeros_table = [] {
  std::array<CrcTable, 4> tables{};
  for (int bit = 0; bit < 32; ++bit) {
    std::uint32_t crc = 1U << bit;
    for (std::size_t i = 0; i < Length; ++i) crc = add_byte(crc, 0);
    CrcTable& table = tables[bit / 8];
    const std::size_t top = std::size_t{1} << (bit % 8);
    for (std::size_t rest = 0; rest < top; ++rest) table[top + rest] = crc ^ table[rest];
  }
  return tables;
}();

template <std::size_t Length>
std::uint64_t add_zeros(std::uint64_t crc) {
  const auto& tables = zeros_table<Length>;
  return tables[0][crc & 0xff] ^ tables[1][(crc >> 8) & 0xff] ^ tables[2][(crc >> 16) & 0xff] ^
         tables[3][crc >> 24];
}

std::uint64_t add_word(std::uint64_t crc, const std::byte* at) {
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  return _mm_crc32_u64(crc, word);
}

// The instruction takes three cycles but can start on each, so three lanes run side by side.
template <std::size_t Lane>
std::uint64_t add_lanes(std::uint64_t crc, Bytes& bytes) {
  for (; bytes.size() >= 3 * Lane; bytes = bytes.subspan(3 * Lane)) {
    std::uint64_t second = 0;
    std::uint64_t third = 0;
#pragma GCC unroll 4
    for (std::size_t at = 0; at < Lane; at += 8) {
      crc = add_word(crc, &bytes[at]);
      second = add_word(second, &bytes[Lane + at]);
      third = add_word(third, &bytes[2 * Lane + at]);
    }
    crc = add_zeros<Lane>(add_zeros<Lane>(crc) ^ second) ^ third;
  }
  return crc;
}

#endif

}  // namespace

std::uint32_t crc32c_portable(Bytes bytes) {
  std::uint32_t crc = ~0U;
  for (const std::byte byte : bytes) crc = add_byte(crc, static_cast<std::uint8_t>(byte));
  return ~crc;
}

std::uint32_t crc32c(Bytes bytes) {
#if defined(__SSE4_2__)
  std::uint64_t wide = add_lanes<448>(~0U, bytes);  // Most of a full Ethernet frame in one round.
  wide = add_lanes<192>(wide, bytes);
  wide = add_lanes<64>(wide, bytes);
  for (; bytes.size() >= 8; bytes = bytes.subspan(8)) wide = add_word(wide, bytes.data());
  auto crc = static_cast<std::uint32_t>(wide);
  for (const std::byte byte : bytes) crc = _mm_crc32_u8(crc, static_cast<std::uint8_t>(byte));
  return ~crc;
#else
  return crc32c_portable(bytes);
#endif
}

}  // namespace rondo::engine

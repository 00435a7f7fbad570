#include "engine/seal/crc32c.hpp"

#include <random>
#include <vector>

#include <gtest/gtest.h>

#include "engine/groups/name.hpp"
#if defined(__x86_64__)
#include "engine/seal/crc32c_interleaved.hpp"
#endif

namespace rondo::test {
namespace {

std::uint32_t add_bit_by_bit(std::uint32_t before, std::byte byte) {
  std::uint32_t crc = ~before ^ std::to_integer<std::uint32_t>(byte);
  for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0x82f63b78);
  return ~crc;
}

// The pieces vary in alignment. Each ends where its memory does, so that a sanitizer sees a read
// beyond it.
void expect_the_definition(std::uint32_t (*crc)(Bytes, std::uint32_t), std::size_t shortest,
                           std::size_t longest) {
  std::mt19937 random{1};
  for (const std::uint32_t before : {0U, 0x9e3779b9U}) {
    std::vector<std::byte> bytes;
    std::uint32_t expected = before;
    for (std::size_t size = 0; size <= longest; ++size) {
      std::vector<std::byte> exact(size % 11 + size);
      Writer{MutableBytes{exact}.last(size)}.put_bytes(bytes);
      if (size >= shortest) {
        ASSERT_EQ(crc(Bytes{exact}.last(size), before), expected) << size;
      }
      expected = add_bit_by_bit(expected, bytes.emplace_back(static_cast<std::byte>(random())));
    }
  }
}

TEST(Crc32c, GivesTheStandardCheckValue) {
  EXPECT_EQ(engine::crc32c(engine::bytes_of("123456789")), 0xe3069283);
}

TEST(Crc32c, MatchesTheDefinitionAtEveryLength) {
  expect_the_definition(engine::crc32c, 0, 9400);
#if defined(__x86_64__)
  // A processor with AVX-512 does not get there through crc32c().
  if (engine::can_interleave_crc32c()) {
    expect_the_definition(engine::interleaved_crc32c, engine::interleaved_size_min,
                          engine::interleaved_size_max);
  }
#endif
}

}  // namespace
}  // namespace rondo::test

// The multiplier and the CRC instruction are separate units, so each gets a part of the input:
//
//   | folded by multiplication | stream 0 | stream 1 | stream 2, and what is left over |
//
// The instruction needs three streams to be kept busy. A CRC is linear, so that of the whole is the
// sum of those of the parts, each multiplied by x to the number of bits that follow it.

#include "engine/seal/crc32c_interleaved.hpp"

#include <array>

#include <immintrin.h>

namespace rondo::engine {
namespace {

constexpr std::size_t word = sizeof(std::uint64_t);

// For each number of words, x to that many bits, modulo the polynomial and with its bits reversed.
// Multiplying and then reducing adds 33 to the exponent, so that is taken off here.
constexpr auto shift_by = [] {
  constexpr std::uint32_t polynomial = 0x82f63b78;
  std::array<std::uint32_t, interleaved_size_max / word> powers{0, 1};
  for (std::size_t words = 2; words < powers.size(); ++words) {
    std::uint32_t power = powers[words - 1];
    for (int bit = 0; bit < 64; ++bit) power = (power >> 1) ^ ((power & 1) * polynomial);
    powers[words] = power;
  }
  return powers;
}();

std::uint64_t word_at(const std::byte* at) { return Reader{{at, word}}.get<std::uint64_t>(); }

// Not yet reduced: the CRC instruction does that.
[[gnu::target("pclmul")]] std::uint64_t shifted(std::uint64_t crc, std::size_t words) {
  const __m128i factors = _mm_set_epi64x(shift_by[words], static_cast<std::int64_t>(crc));
  return static_cast<std::uint64_t>(_mm_clmulepi64_si128(factors, factors, 0x01)[0]);
}

}  // namespace

[[gnu::target("avx2,pclmul,vpclmulqdq")]] std::uint32_t interleaved_crc32c(Bytes bytes,
                                                                           std::uint32_t before) {
  RONDO_ASSERT(bytes.size() >= interleaved_size_min && bytes.size() <= interleaved_size_max);
  constexpr std::size_t block = sizeof(__m256i);
  constexpr std::size_t step_words = 2;  // Of each stream, beside one block.
  // One more word is kept for the sum.
  const std::size_t steps = (bytes.size() - block - word) / (block + 3 * step_words * word);
  const std::size_t stream_words = steps * step_words;

  const auto* blocks = reinterpret_cast<const __m256i_u*>(bytes.data());
  const std::byte* at = &bytes[block * (steps + 1)];
  __m256i folded = _mm256_lddqu_si256(blocks) ^ _mm256_setr_epi64x(~before, 0, 0, 0);
  const __m256i past_block = _mm256_setr_epi64x(shift_by[5], shift_by[4], shift_by[5], shift_by[4]);
  std::array<std::uint64_t, 3> crcs{};
  for (std::size_t step = 1; step <= steps; ++step) {
    folded = _mm256_lddqu_si256(blocks + step) ^
             _mm256_clmulepi64_epi128(folded, past_block, 0x00) ^
             _mm256_clmulepi64_epi128(folded, past_block, 0x11);
    for (std::size_t i = 0; i < step_words; ++i, at += word) {
      for (std::size_t stream = 0; stream < crcs.size(); ++stream)
        crcs[stream] = _mm_crc32_u64(crcs[stream], word_at(at + stream * stream_words * word));
    }
  }

  std::uint64_t front = 0;
  for (int i = 0; i < 4; ++i) front = _mm_crc32_u64(front, static_cast<std::uint64_t>(folded[i]));
  Reader left{bytes.subspan(block * (steps + 1) + 3 * stream_words * word)};
  const std::size_t left_words = left.rest().size() / word;
  const std::uint64_t sum = shifted(front, 3 * stream_words + left_words) ^
                            shifted(crcs[0], 2 * stream_words + left_words) ^
                            shifted(crcs[1], stream_words + left_words);

  std::uint64_t last = crcs[2];
  for (std::size_t i = 1; i < left_words; ++i)
    last = _mm_crc32_u64(last, left.get<std::uint64_t>());
  auto crc = static_cast<std::uint32_t>(_mm_crc32_u64(last, left.get<std::uint64_t>() ^ sum));
  for (const std::byte byte : left.rest()) crc = _mm_crc32_u8(crc, static_cast<std::uint8_t>(byte));
  return ~crc;
}

}  // namespace rondo::engine

#pragma once

#include <cstdint>

#include "srp/bytes.hpp"

namespace rondo::engine {

// The Castagnoli CRC, by the processor's own instructions. `before` is that of the bytes
// that precede these.
std::uint32_t crc32c(Bytes bytes, std::uint32_t before = 0);

}  // namespace rondo::engine

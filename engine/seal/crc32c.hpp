#pragma once

#include <cstdint>

#include "srp/bytes.hpp"

namespace rondo::engine {

// The Castagnoli CRC, by the processor's own instructions.
std::uint32_t crc32c(Bytes bytes);

}  // namespace rondo::engine

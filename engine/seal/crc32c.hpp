#pragma once

#include <cstdint>

#include "srp/bytes.hpp"

namespace rondo::engine {

// The Castagnoli CRC, by the processor's instruction where the build has one.
std::uint32_t crc32c(Bytes bytes);
std::uint32_t crc32c_portable(Bytes bytes);

}  // namespace rondo::engine

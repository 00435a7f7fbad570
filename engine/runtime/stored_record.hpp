#pragma once

// A small file in the state folder that holds one record, and a CRC32C of it. Every version of a
// record starts with a magic and the version, so a newer file can be told from a damaged one.
// Failures are std::runtime_error.

#include <array>
#include <filesystem>
#include <optional>
#include <string>

#include "srp/bytes.hpp"

namespace rondo::engine {

struct RecordFormat {
  std::array<char, 8> magic{};
  std::uint32_t version = 0;
};

// What follows the format. Nothing if the file is damaged. Throws if it has a newer format.
std::optional<std::string> load_record(const std::filesystem::path& path,
                                       const RecordFormat& format);
// Durable once it returns, on a full disk too if the file is there.
void store_record(const std::filesystem::path& path, const RecordFormat& format, Bytes fields);

}  // namespace rondo::engine

#pragma once

#include <memory>
#include <optional>
#include <string>

#include <rondo/config.hpp>
#include <sys/stat.h>

#include "engine/seal/keyring.hpp"

namespace rondo::engine {

inline constexpr const char* default_keyfile = "/etc/corosync/authkey";
inline constexpr std::size_t min_key_size = 32;
inline constexpr std::size_t max_key_size = 4096;

bool open_to_others(const struct stat& status);
// Why the file cannot serve as a key, and the mend.
std::optional<std::string> key_file_fault(const std::string& path, const struct stat& status);

// The keys of an effective config; null if it runs in the clear. Throws ConfigError for a key that
// is missing, too short or open to other users.
std::unique_ptr<Keyring> load_keyring(const Config& config);

// Writes a new random key that only its owner can read. It never replaces a file.
void generate_key_file(const std::string& path);

}  // namespace rondo::engine

#pragma once

#include <memory>
#include <string>

#include <rondo/config.hpp>

#include "engine/seal/keyring.hpp"

namespace rondo::engine {

inline constexpr const char* default_keyfile = "/etc/corosync/authkey";

// The keys of an effective config; null if it runs in the clear. Throws ConfigError for a key that
// is missing, too short or open to other users.
std::unique_ptr<Keyring> load_keyring(const Config& config);

// Writes a new random key that only its owner can read. It never replaces a file.
void generate_key_file(const std::string& path);

}  // namespace rondo::engine

#pragma once

#include <string>

#include <nlohmann/json.hpp>

// The daemon's status, in words. `rondo status` and `rondo top` share these.
namespace rondo::cli {

using Json = nlohmann::ordered_json;

Json fetch_status(const std::string& socket);

std::string headline(const Json& status);
std::string health(const Json& network_or_path);
std::string peer_table(const Json& network);
// Whatever has been dropped or lost, if anything has.
std::string troubles(const Json& status);

}  // namespace rondo::cli

#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace rondo::engine::config {

// Each takes a number or a name. Nothing if this host does not know the name. They may wait for a
// directory service.
std::optional<std::uint32_t> user_id(const std::string& name);
std::optional<std::uint32_t> group_id(const std::string& name);

}  // namespace rondo::engine::config

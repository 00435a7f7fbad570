#pragma once

// Shared by the commands that use a session.

#include <rondo/session.hpp>

namespace rondo::cli {

inline void require(Status status) {
  if (status != Status::ok) throw std::runtime_error(std::string(describe(status)));
}

// The library allows an empty name, but on a command line it is most likely an unset variable.
inline void check_group_name(std::string_view group) {
  if (group.empty()) throw std::runtime_error("The group name is empty.");
  if (group.size() > max_group_name_size) require(Status::name_too_long);
}

}  // namespace rondo::cli

#pragma once

// corosync's own declarations, which are all that this library exports.

#include <cstdint>
#include <string_view>

#include <sys/uio.h>

#pragma GCC visibility push(default)
#include <corosync/cpg.h>
#pragma GCC visibility pop

namespace rondo::cpg {

inline cpg_name to_cpg_name(std::string_view group) {
  cpg_name name{};
  name.length = static_cast<std::uint32_t>(group.copy(name.value, sizeof name.value));
  return name;
}

}  // namespace rondo::cpg

#pragma once

#include <optional>
#include <type_traits>

#include "engine/config/report.hpp"
#include "srp/time.hpp"

// What settling the timers of SRP and of RRP have in common.
namespace rondo::engine::config {

template <class T>
T fill(std::optional<T>& value, const std::type_identity_t<T>& fallback) {
  return *(value = value.value_or(fallback));
}

// Refuses the key at `path` unless its `value` is less than the `limit` that `other` sets.
void require_below(const char* path, Duration value, const char* other, Duration limit,
                   const Report& report);

}  // namespace rondo::engine::config

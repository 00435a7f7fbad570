#pragma once

// The library's own part of a snapshot.

#include <istream>
#include <ostream>

#include "srp/bytes.hpp"

namespace rondo::replica {

template <Plain... T>
void write_to(std::ostream& out, const T&... values) {
  (out.write(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

// Zero if the stream has failed.
template <Plain T>
T read_from(std::istream& in) {
  T value{};
  return in.read(reinterpret_cast<char*>(&value), sizeof value) ? value : T{};
}

}  // namespace rondo::replica

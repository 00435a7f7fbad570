#include "srp/assert.hpp"

#include <cstdio>
#include <cstdlib>

namespace rondo {

void invariant_failed(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "rondo: broken invariant at %s:%d: %s\n", file, line, condition);
  std::abort();
}

}  // namespace rondo

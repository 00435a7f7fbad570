#pragma once

// The check for the code's own invariants. A node whose state is wrong must stop, because the
// others survive a crash and cannot survive a wrong order.

namespace rondo {

[[noreturn]] void invariant_failed(const char* condition, const char* file, int line);

}  // namespace rondo

// Stays on in release builds. For our own invariants only, never for what a peer, a client or a
// file supplies.
#define RONDO_ASSERT(condition)                      \
  (__builtin_expect(static_cast<bool>(condition), 1) \
       ? void()                                      \
       : ::rondo::invariant_failed(#condition, __FILE__, __LINE__))

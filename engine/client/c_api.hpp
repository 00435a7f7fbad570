#pragma once

// What the C interfaces of sessions and of engines share.

#include <cerrno>
#include <cstdio>

#include <rondo/rondo.h>
#include <rondo/session.hpp>

namespace rondo::engine {

// Throws ConnectError.
[[gnu::visibility("hidden")]] NamedSettings from_c(const rondo_setting* settings,
                                                   std::size_t count);
[[gnu::visibility("hidden")]] rondo_session* to_c(Session session);

// Gives what `call` does. If that throws, it gives null, false or zero, sets errno, and writes the
// reason to `error`.
template <class Call>
auto explain_failure(char* error, std::size_t error_size, const Call& call) -> decltype(call()) {
  int code = 0;
  try {
    return call();
  } catch (const ConnectError& failure) {
    std::snprintf(error, error_size, "%s", failure.what());
    code = static_cast<int>(failure.code());
  } catch (const std::bad_alloc&) {
    std::snprintf(error, error_size, "Out of memory.");
    code = ENOMEM;
  } catch (const std::exception& failure) {
    std::snprintf(error, error_size, "%s", failure.what());
    code = EIO;
  }
  errno = code;
  return {};
}

}  // namespace rondo::engine

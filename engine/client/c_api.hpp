#pragma once

// What the C interfaces of sessions, engines and replicas share.

#include <atomic>
#include <cerrno>
#include <cstdio>

#include <rondo/rondo.h>
#include <rondo/session.hpp>

class CBatch;

struct rondo_session {
  rondo::Session session;
  std::unique_ptr<CBatch> batch;
  std::atomic<bool> failed{false};
};

namespace rondo::engine {

// Throws ConnectError.
[[gnu::visibility("hidden")]] NamedSettings from_c(const rondo_setting* settings,
                                                   std::size_t count);
[[gnu::visibility("hidden")]] rondo_session* to_c(Session session);

// Frees the handle. It is inline because librondo-replica needs it, and librondo does not export
// it.
inline Session take_session(rondo_session* handle) {
  Session session = std::move(handle->session);
  rondo_close(handle);
  return session;
}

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

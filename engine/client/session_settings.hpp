#pragma once

#include <rondo/session.hpp>

namespace rondo::engine {

struct SessionSettings : SessionOptions {
  bool multithreaded = false;
  bool own_pid = false;
};

// `given`, overridden by the "session." names. Throws ConnectError for any other name, and for a
// value that its name does not take.
SessionSettings with_settings(const SessionOptions& given, const NamedSettings& settings);

}  // namespace rondo::engine

#pragma once

#include <rondo/session.hpp>

#include "engine/ipc/handshake.hpp"

namespace rondo::engine {

struct SessionSettings : SessionOptions {
  bool multithreaded = false;
  bool own_pid = false;
  bool stamps = false;
  bool observer = false;
  bool reconnect = false;
  bool manager = false;

  // Those that the session cannot do without, and all that it offers the daemon.
  srp::Features required_features() const;
  srp::Features features() const;
};

// `given`, overridden by the "session." names. Throws ConnectError for any other name, and for a
// value that its name does not take.
SessionSettings with_settings(const SessionOptions& given, const NamedSettings& settings);

}  // namespace rondo::engine

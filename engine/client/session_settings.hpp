#pragma once

#include <rondo/session.hpp>

namespace rondo::engine {

// `options`, overridden by the "session." names. Throws ConnectError for any other name, and for a
// value that its name does not take.
SessionOptions with_settings(SessionOptions options, const NamedSettings& settings);

}  // namespace rondo::engine

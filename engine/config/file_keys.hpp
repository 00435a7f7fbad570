#pragma once

#include "engine/config/syntax.hpp"

namespace rondo::engine::config {

// Every key of the file, known or not, under the name that corosync's key map gives it. A secret is
// left out, and so are the uidgid keys, which the map shows by number.
std::vector<NamedSettings::Entry> flatten(const Entry& file);

}  // namespace rondo::engine::config

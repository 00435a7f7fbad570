#pragma once

#include <rondo/config.hpp>

#include "engine/config/full_config.hpp"
#include "engine/config/report.hpp"
#include "engine/config/syntax.hpp"

namespace rondo::engine::config {

// Gives the keys of a file their meaning, and tells `report` their lines. It checks each value, and
// what only a file can get wrong; settle() checks the whole.
FullConfig read_config(const Entry& file, Report& report);

}  // namespace rondo::engine::config

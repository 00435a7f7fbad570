#pragma once

#include "engine/config/full_config.hpp"
#include "engine/config/report.hpp"

// Says where a file, by what it leaves out, will behave differently than on corosync. Corosync
// refuses a file without `totem.version`, so such a file draws none of these notes.
namespace rondo::engine::config {

// `config` is settled.
void note_differences(const FullConfig& config, Report& report);

}  // namespace rondo::engine::config

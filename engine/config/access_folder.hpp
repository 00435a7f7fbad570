#pragma once

#include <filesystem>

#include "engine/config/report.hpp"

namespace rondo::engine::config {

// Adds the users and groups of the files in `folder`/uidgid.d, if there is such a folder. Hidden
// files and the backups of editors and package managers are passed over.
void read_access_folder(const std::filesystem::path& folder, Config::Clients& clients,
                        const Report& report);

}  // namespace rondo::engine::config

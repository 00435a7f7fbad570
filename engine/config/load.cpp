#include <system_error>

#include <fcntl.h>
#include <rondo/config.hpp>

#include "engine/config/key_files.hpp"
#include "engine/config/keys.hpp"
#include "engine/config/reader.hpp"
#include "engine/config/settle.hpp"
#include "engine/file/file.hpp"

namespace rondo::engine::config {
namespace {

void anchor_paths(Config& config, const std::filesystem::path& folder) {
  const auto anchor = [&](std::string& path) {
    if (!path.empty()) path = folder / path;
  };
  for_each_setting(config, [&](const Key& key, const Place&, const Slot& slot) {
    if (key.form.text != Text::path) return;
    if (std::string* const* path = std::get_if<std::string*>(&slot)) return anchor(**path);
    for (std::string& path : *std::get<std::vector<std::string>*>(slot)) anchor(path);
  });
}

// A file may be checked on a host that lacks its keys.
void inspect_key_file(const char* key, const std::string& path, Report& report) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) {
    const std::string cause = std::generic_category().message(errno);
    report.warn(key,
                "cannot find {} ({}), and a node will not start without it; make it with "
                "\"rondo keygen\", or copy it from another node",
                path, cause);
  } else if (const std::optional<std::string> fault = key_file_fault(path, status)) {
    report.refuse(key, "{}", *fault);
  }
}

void inspect_keys(const Config::Sealing& sealing, const struct stat& config_file, Report& report) {
  if (!sealing.enabled) return;
  if (sealing.key.empty()) {
    inspect_key_file("totem.keyfile", sealing.keyfile, report);
  } else if (open_to_others(config_file)) {
    report.refuse("totem.key",
                  "other users can get at this file, and so at the key; run "
                  "\"chmod 600\" on it, or use keyfile");
  }
  for (const std::string& path : sealing.accept_keyfiles) {
    inspect_key_file("rondo.accept_keyfile", path, report);
  }
}

Config settled(Config config, Report& report) {
  settle(config, report);
  return config;
}

}  // namespace
}  // namespace rondo::engine::config

namespace rondo {

// The result is not settled: a caller may yet change what the defaults follow from.
Config load_config(const std::string& path, std::vector<Diagnostic>* remarks) {
  using namespace engine::config;
  Report report{path, remarks};
  try {
    const engine::File file{path, O_RDONLY};
    Config config = read_config(parse_syntax(file.read(max_file_size + 1), report), report);
    anchor_paths(config, std::filesystem::absolute(path).parent_path());
    inspect_keys(settled(config, report).sealing, file.status(), report);
    return config;
  } catch (const std::system_error& error) {
    report.refuse("", "cannot read the config file: {}", error.code().message());
  }
}

Config parse_config(std::string_view text, const std::string& name,
                    std::vector<Diagnostic>* remarks) {
  using namespace engine::config;
  Report report{name, remarks};
  Config config = read_config(parse_syntax(text, report), report);
  settled(config, report);
  return config;
}

Config effective_config(Config config, std::vector<Diagnostic>* remarks) {
  engine::config::Report report{"", remarks};
  return engine::config::settled(std::move(config), report);
}

}  // namespace rondo

#pragma once

// Every key that a node has. The public Config cannot gain members, so each newer key has its
// member here and a row in key_table.cpp, and nothing more is needed: it crosses the library's
// boundary by name, in NamedSettings.

#include <rondo/config.hpp>

namespace rondo::engine {

struct FullConfig : Config {
  std::vector<std::string> disabled_features;
  std::vector<Count> link_priorities;  // By network. It may be shorter than `rings`.
};

// As the functions of <rondo/config.hpp>, and like them they throw ConfigError.
FullConfig load_full_config(const std::string& path, std::vector<Diagnostic>* remarks = nullptr);
FullConfig effective_full_config(FullConfig config, std::vector<Diagnostic>* remarks = nullptr);
std::string config_text(const FullConfig& config);

// A name is the key's path, with the number of its network or node after the section's name, as in
// "nodelist.node.0.ring1_addr".
NamedSettings to_settings(FullConfig config);
// `config`, overridden by `settings`.
FullConfig from_settings(const Config& config, const NamedSettings& settings);

}  // namespace rondo::engine

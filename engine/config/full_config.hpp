#pragma once

// Every key that a node has. The public Config cannot gain members, so each newer key has its
// member here and a row in key_table.cpp, and nothing more is needed: it crosses the library's
// boundary by name, in NamedSettings.

#include <rondo/config.hpp>

namespace rondo::engine {

// The keys of the quorum section that Config::Quorum lacks.
struct VoteQuorum {
  bool last_man_standing = false;
  std::chrono::nanoseconds last_man_standing_window = std::chrono::seconds{10};
  bool auto_tie_breaker = false;
  std::string auto_tie_breaker_node;
  bool allow_downscale = false;
  bool expected_votes_tracking = false;

  std::string device_model;  // Empty without a device.
  Config::Count device_votes;
  Config::Time device_timeout;
  Config::Time device_sync_timeout;
};

struct FullConfig : Config {
  VoteQuorum votequorum;
  std::vector<std::string> disabled_features;
  std::vector<Count> link_priorities;  // By network. It may be shorter than `rings`.
  std::chrono::nanoseconds slow_reader_timeout{};

  // By syslog's numbers: 3 is `err` and 7 `debug`; 3 is `daemon` and 16 `local0`.
  std::uint8_t syslog_priority = 6;
  std::uint8_t logfile_priority = 6;
  std::uint8_t syslog_facility = 3;

  // No key: what the reader warned of, for whoever asked for a reload.
  std::vector<std::string> warnings;
  // No key: all of the file but its secret, for corosync's key map. The names are corosync's.
  std::vector<NamedSettings::Entry> file_keys;
};

// As the functions of <rondo/config.hpp>, and like them they throw ConfigError.
FullConfig load_full_config(const std::string& path, std::vector<Diagnostic>* remarks = nullptr);
FullConfig effective_full_config(FullConfig config, std::vector<Diagnostic>* remarks = nullptr);
std::string config_text(const FullConfig& config);

// A name is the key's path, with the number of its network or node after the section's name, as in
// "nodelist.node.0.ring1_addr".
NamedSettings to_settings(FullConfig config);
// The same, with the warnings among `remarks` for from_settings() to pass on.
NamedSettings to_settings(FullConfig config, const std::vector<Diagnostic>& remarks);
// `config`, overridden by `settings`.
FullConfig from_settings(const Config& config, const NamedSettings& settings);

}  // namespace rondo::engine

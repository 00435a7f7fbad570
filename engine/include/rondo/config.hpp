#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <rondo/named_settings.hpp>

namespace rondo {

// A node's settings. Fill it in code or read it from a file. Members are named after the file's
// keys, which docs/configuration.md explains. What is left unset or empty takes its default. It
// never gains a member: newer keys go by name, in NamedSettings.
struct Config {
  using Time = std::optional<std::chrono::nanoseconds>;
  using Count = std::optional<std::uint32_t>;

  enum class Transport : std::uint8_t { automatic, multicast, unicast };
  enum class IpVersion : std::uint8_t { ipv4_first, ipv6_first, ipv4, ipv6 };
  enum class RrpMode : std::uint8_t { automatic, none, active, passive, active_passive };
  enum class TokenWait : std::uint8_t { adaptive, strict };
  enum class Driver : std::uint8_t { automatic, kernel, dpdk };
  enum class Layout : std::uint8_t { automatic, inlined, pipelined };
  enum class Idle : std::uint8_t { adaptive, spin };

  struct Totem {
    Time token;
    Time token_coefficient;
    Count token_retransmits_before_loss_const;
    Time token_retransmit;
    Time hold;
    Time join;
    Time consensus;
    Time merge;
    Count fail_recv_const;
    Time fail_recv_timeout;
    Count seqno_unchanged_const;
    Time seqno_unchanged_timeout;
    Count miss_count_const;
    Time reorder_allowance;
    Count window_size;
    Count max_messages;
    Count accelerated_window;
  };

  struct Rrp {
    RrpMode mode = RrpMode::automatic;  // `none` on one ring, `passive` on more.
    Count copies;                       // Active-passive: K of the N rings.
    TokenWait token_wait = TokenWait::adaptive;
    Time token_expired_timeout;
    Time problem_count_timeout;
    Count problem_count_threshold;
    Count problem_count_mcast_threshold;
    Time autorecovery_check_timeout;
  };

  // One network. An address is IPv4, IPv6 or a host name.
  struct Ring {
    std::string bindnetaddr;  // Finds this node's address when no nodes are listed.
    std::string mcastaddr;
    bool broadcast = false;
    std::uint32_t port = 5405;
    std::uint32_t ttl = 1;
    std::string gateway;
    Count prefix;
    Count vlan;
    Count dscp;
  };

  struct Node {
    std::uint32_t id = 0;                // 0 takes it from the node's IPv4 address on ring 0.
    std::vector<std::string> addresses;  // One for each ring.
    std::string name;
    Count votes;
  };

  struct Quorum {
    Count expected_votes;
    Count votes;
    bool two_node = false;
    std::optional<bool> wait_for_all;
  };

  struct Sealing {
    bool enabled = false;
    std::string keyfile;
    std::string key;                           // The secret itself, in place of `keyfile`.
    std::vector<std::string> accept_keyfiles;  // Further keys that open packets, for a rotation.
  };

  struct Clients {
    // Who may connect besides root and the daemon's user: names or numbers.
    std::vector<std::string> users;
    std::vector<std::string> groups;
    std::chrono::nanoseconds timeout = std::chrono::seconds{5};
    std::uint32_t max = 4096;
  };

  struct Logging {
    bool to_stderr = true;
    bool to_syslog = false;
    bool to_logfile = false;
    std::string logfile;
    bool timestamp = true;
    bool debug = false;
  };

  // The same on every node.
  std::string cluster_name;
  Transport transport = Transport::automatic;
  IpVersion ip_version = IpVersion::ipv4_first;
  std::uint32_t netmtu = 1500;  // The IP MTU.
  std::uint32_t ip_dscp = 0;
  bool block_unlisted_ips = true;
  bool clear_node_high_bit = false;
  std::vector<Ring> rings;  // May be left out when `nodes` gives the addresses.
  std::vector<Node> nodes;  // Empty admits whoever is heard on the multicast address.
  Totem totem;
  Rrp rrp;
  Quorum quorum;
  Sealing sealing;

  // This node's own.
  std::uint32_t node = 0;  // 0 finds it from this host's addresses or name.
  Driver driver = Driver::automatic;
  std::vector<std::string> devices;  // One for each ring: a PCI address or a DPDK vdev string.
  std::vector<std::string> eal_args;
  Layout layout = Layout::automatic;
  std::vector<std::uint32_t> cores;  // The token core, then a poller's for each ring.
  Idle idle = Idle::adaptive;
  std::string socket;
  std::string state_dir;
  std::string metrics;  // [ADDRESS:]PORT of the Prometheus endpoint; off when empty.
  Clients clients;
  Logging logging;
};

// A remark on a config.
struct Diagnostic {
  enum class Severity : std::uint8_t { note, warning, error };

  Severity severity = Severity::error;
  std::string file;        // Empty for a config made in code.
  std::uint32_t line = 0;  // 0 if no one line is at fault.
  std::string key;
  std::string message;
};

// "FILE:LINE: warning: KEY: MESSAGE", safe to print on a terminal.
[[gnu::visibility("default")]] std::string to_string(const Diagnostic& diagnostic);

class __attribute__((visibility("default"))) ConfigError : public std::runtime_error {
 public:
  explicit ConfigError(Diagnostic diagnostic);
  const Diagnostic& diagnostic() const { return diagnostic_; }

 private:
  Diagnostic diagnostic_;
};

// These throw ConfigError at the first fault, and append notes and warnings to `remarks`. None
// looks up a name or needs the config's addresses on this host.

// Every key of the file, by name. Relative paths start from the file's folder. The result's source
// reads the file again.
[[gnu::visibility("default")]] NamedSettings load_settings(
    const std::string& path, std::vector<Diagnostic>* remarks = nullptr);
// The same as a Config. A key that Config has no member for draws a warning.
[[gnu::visibility("default")]] Config load_config(const std::string& path,
                                                  std::vector<Diagnostic>* remarks = nullptr);
// `name` stands for the file in diagnostics.
[[gnu::visibility("default")]] Config parse_config(std::string_view text,
                                                   const std::string& name = "config",
                                                   std::vector<Diagnostic>* remarks = nullptr);
// Checks `config`, and fills in the defaults and the derived values.
[[gnu::visibility("default")]] Config effective_config(Config config,
                                                       std::vector<Diagnostic>* remarks = nullptr);

// `config` in the file's syntax. A secret is left out.
[[gnu::visibility("default")]] std::string to_string(const Config& config);

}  // namespace rondo

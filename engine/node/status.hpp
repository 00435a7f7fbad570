#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

#include "drivers/endpoint.hpp"
#include "rrp/settings.hpp"
#include "rrp/status.hpp"
#include "srp/status.hpp"

namespace rondo::engine {

// Why a datagram was dropped before the protocol saw it.
enum class Drop : std::uint8_t {
  malformed,
  other_version,
  other_cluster,
  bad_checksum,
  not_sealed,
  sealed,
  wrong_key,
  replayed,
  unlisted,
  duplicate_id,
  too_many_nodes,
  other_settings,  // The sender's rrp_mode, network count or MTU is not ours.
  unproven,        // Routine: the sender has yet to show that it hears us.
};
inline constexpr std::size_t drop_kinds = static_cast<std::size_t>(Drop::unproven) + 1;

struct PathChanged {
  srp::NodeId peer;
  std::uint8_t network;
  rrp::Reason reason;
  std::uint32_t probe_size;
};

// The network as a whole: faulty when it is of use towards no peer.
struct NetworkChanged {
  std::uint8_t network;
  rrp::Reason reason;
};

// At most one a second of each kind.
struct Dropped {
  Drop why;
  std::uint8_t network;
  srp::NodeId claimed;  // `nobody` if the datagram did not open.
  drivers::Endpoint source;
};

// The peer's unicast arrives and its multicast does not.
struct MulticastMissing {
  srp::NodeId peer;
};

// A path has turned slow, or is no longer so.
struct PaceChanged {
  srp::NodeId peer;
  std::uint8_t network;
  bool slow;
};

// Trivially copyable, so it can cross a queue or lie in a flight recorder.
using Event = std::variant<srp::Transition, PathChanged, NetworkChanged, Dropped, MulticastMissing,
                           PaceChanged>;

struct PeerStatus {
  srp::NodeId id = srp::NodeId::nobody;
  bool reachable = false;
  std::optional<srp::Capabilities> capabilities;  // Of its latest run, if we have heard one.
  std::array<rrp::PathStatus, rrp::max_networks> paths{};
  std::array<drivers::Endpoint, rrp::max_networks> addresses{};  // Port zero: not known.
};

// Trivially copyable too.
struct NodeStatus {
  srp::Status srp;
  rrp::NetworkSet in_use;
  std::array<rrp::Reason, rrp::max_networks> networks{};
  std::size_t peer_count = 0;
  std::array<PeerStatus, srp::max_nodes> peers{};
  std::array<std::uint64_t, drop_kinds> drops{};
};

// Words for people. describe() allocates, so it is not for the token core.
std::string_view name(srp::State state);
std::string_view name(rrp::Reason reason);
std::string_view name(Drop drop);
std::string describe(const drivers::Endpoint& endpoint);
std::string describe(const Event& event);

}  // namespace rondo::engine

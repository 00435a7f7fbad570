#pragma once

// The calls that corosync's libcmap, libcfg, libquorum and libvotequorum make on the daemon.
//
// A connection has two sockets. On the first the client sends a Call and its arguments, and waits
// for an Outcome and the results. On the second the daemon sends events, one to a packet, so that
// socket is readable exactly while a callback is due. Numbers keep their meaning for good, and a
// later release may only add fields at the end of a packet.

#include <string>
#include <vector>

#include "engine/groups/name.hpp"

namespace rondo::engine {

inline constexpr std::size_t key_name_max = 255;
inline constexpr std::size_t key_value_max = 16384;
inline constexpr std::size_t service_packet_max = 2 * key_value_max + 1024;

// These have the numbers of corosync's cs_error_t.
enum class Outcome : std::uint32_t {
  ok = 1,
  try_again = 6,
  invalid = 7,
  bad_handle = 9,
  busy = 10,
  denied = 11,
  not_found = 12,
  bad_name = 13,
  exists = 14,
  no_such_node = 17,
  over_limit = 18,
  unsupported = 19,
  failed = 21,
  stale = 22,
  no_more = 27,
};

// Arguments, and after a colon the results.
enum class Call : std::uint32_t {
  use_statistics = 1,  // The key calls go to the other map from now on.
  get_key,             // name: KeyType, value
  set_key,             // name, KeyType, value
  delete_key,          // name
  add_to_key,          // name, int64
  next_key,            // prefix, the name before: name, KeyType, uint32 size
  track_key,           // uint64 tracker, name, KeyTracking bits
  untrack_key,         // uint64 tracker

  quorum_type = 100,   // : uint32 whether any votes are expected
  quorate,             // : uint32
  track_quorum,        // QuorumTracking bits, uint64 context
  untrack_quorum,      //
  vote_info,           // node: VoteInfo, the device's name
  set_expected,        // uint32
  set_votes,           // node, uint32
  register_device,     // name
  unregister_device,   // name
  rename_device,       // name, new name
  poll_device,         // name, uint32 vote, ShownRing
  device_master_wins,  // name, uint32

  local_node = 200,  // : node
  node_addresses,    // node: for each network its text
  node_status,       // node: uint32 reachable, and for each network a LinkStatus and two texts
  network_status,    // : for each network its address and its state as texts
  kill_node,         // node, reason
  track_shutdown,    // uint32 on or off
  try_shutdown,      // ShutdownKind
  answer_shutdown,   // uint32 consent
  reload,
  reopen_logs,
};

enum class ServiceEvent : std::uint32_t {
  key = 1,   // uint64 tracker, one KeyTracking bit, name, new KeyType and value, old ones
  nodes,     // uint64 context, ShownRing, members, joined, left
  quorum,    // uint64 context, ShownRing, uint32 quorate, members, a NodeStanding for each known
  expected,  // uint64 context, uint32
  shutdown,  // ShutdownKind
};

// These have the numbers that corosync's headers give them.
enum class KeyType : std::uint32_t {
  // clang-format off
  none, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64, text, binary,
  // clang-format on
};
namespace key_tracking {
inline constexpr std::uint32_t deleted = 1, modified = 2, added = 4, prefix = 8;
}
namespace quorum_tracking {
inline constexpr std::uint32_t current = 1, changes = 2, changes_only = 4;
}
enum class ShutdownKind : std::uint32_t { request, regardless, immediate };
enum class NodeState : std::uint32_t { none, member, dead, leaving };

struct ShownRing {
  std::uint64_t seq = 0;
  std::uint32_t representative = 0;
  std::uint32_t unused = 0;

  bool operator==(const ShownRing&) const = default;
};

struct NodeStanding {
  std::uint32_t node = 0;  // Zero is the quorum device.
  NodeState state{};
};

struct VoteInfo {
  static constexpr std::uint32_t two_node = 1, quorate = 2, wait_for_all = 4, last_man_standing = 8,
                                 tie_breaker = 16, allow_downscale = 32, device_registered = 64,
                                 device_alive = 128, device_cast = 256, master_wins = 512;

  NodeStanding node;
  std::uint32_t votes = 0;
  std::uint32_t expected = 0;
  std::uint32_t highest_expected = 0;
  std::uint32_t present = 0;
  std::uint32_t needed = 0;
  std::uint32_t flags = 0;
  std::uint32_t device_votes = 0;
};

struct LinkStatus {
  std::uint32_t network = 0;
  std::uint32_t connected = 0;
  std::uint32_t mtu = 0;
};

// A text or a list goes behind its size in bytes.
inline void append_field(std::string& packet, std::string_view text) {
  const auto size = static_cast<std::uint32_t>(text.size());
  packet.append(reinterpret_cast<const char*>(&size), sizeof size).append(text);
}
inline void append_field(std::string& packet, const std::string& text) {
  append_field(packet, std::string_view{text});
}
template <Plain T>
void append_field(std::string& packet, const std::vector<T>& list) {
  append_field(packet, as_text(std::as_bytes(std::span{list})));
}
template <Plain T>
  requires(!std::is_pointer_v<T> && !std::is_array_v<T>)
void append_field(std::string& packet, const T& value) {
  packet.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class... Fields>
std::string pack(const Fields&... fields) {
  std::string packet;
  (append_field(packet, fields), ...);
  return packet;
}

class FieldReader : public Reader {
 public:
  explicit FieldReader(std::string_view packet) : Reader(bytes_of(packet)) {}

  std::string text() { return std::string{as_text(take(get<std::uint32_t>()))}; }
  template <Plain T>
  std::vector<T> list() {
    std::vector<T> items;
    for (Reader bytes(take(get<std::uint32_t>())); bytes.rest().size() >= sizeof(T);)
      items.push_back(bytes.get<T>());
    return items;
  }
};

}  // namespace rondo::engine

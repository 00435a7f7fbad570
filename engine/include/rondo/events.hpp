#pragma once

// What a session receives. Later releases may add fields at the end of View, Cluster, RingHealth,
// Gap and Batch, and new values to each enumeration.

#include <chrono>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include <rondo/version.h>

namespace rondo {

inline constexpr std::size_t max_message_size = std::size_t{16} << 20;
inline constexpr std::size_t max_group_name_size = 128;
// One session may have all of these.
inline constexpr std::size_t max_memberships_per_node = std::size_t{1} << 17;
// The limit only where the daemon, or a node of its ring, is of release 0.1.0.
inline constexpr std::size_t max_groups_per_session = 128;

enum class Status : std::uint32_t {
  ok,
  // The call did nothing, and the session goes on.
  full,  // Back-pressure: see Session::wait_for_room() and Batch::room.
  timed_out,
  message_too_large,
  name_too_long,
  already_joined,
  not_joined,
  too_many_groups,
  no_quorum,
  not_claimed,
  woken,  // See Session::wake().
  // A session that reconnects: messages since the last flush(), and this call's, may be lost.
  interrupted,
  // The session is over.
  too_slow = 256,
  queue_damaged,
  daemon_stopped,
  daemon_lost,
  misused,  // Two processes received on it, or a claim was committed after it had been given up.
  evicted,
};

constexpr bool is_final(Status status) { return status >= Status::too_slow; }

enum class Guarantee : std::uint8_t {
  agreed,  // Delivered in one order everywhere.
  safe,    // And only once every node of the ring has it.
};

struct Member {
  std::uint32_t node = 0;
  std::uint32_t pid = 0;
  std::uint32_t connection = 0;  // Tells the sessions of one node apart.

  auto operator<=>(const Member&) const = default;
};

struct Message {
  std::string_view group;
  std::span<const std::byte> payload;  // Not aligned.
  Member sender;
  Guarantee guarantee = Guarantee::agreed;

  std::string_view text() const {
    return {reinterpret_cast<const char*>(payload.data()), payload.size()};
  }
};

// A message's place in the order, the same on every node. On any one node it rises from each
// message to the next, through new rings and restarts, but not by one.
struct Position {
  std::uint64_t ring_seq = 0;
  std::uint64_t packet = 0;
  std::uint32_t index = 0;
  std::uint32_t representative = 0;  // Tells apart the rings on two sides of a partition.

  auto operator<=>(const Position&) const = default;
};

using Timestamp = std::chrono::sys_time<std::chrono::nanoseconds>;

struct Stamp {
  Position position;
  // By the wall clock of the sender's node, when it put the message in order. Zero while the ring
  // has a node of release 0.1.0.
  Timestamp time;

  bool operator==(const Stamp&) const = default;
};

// Messages of the session's groups that it has not been given.
struct Gap {
  Position after;  // Of the last message that it was given, or zero.
  // `too_slow` for an observer that fell behind. It missed those from `first` to `last`, which are
  // `messages` in all.
  //
  // For a session that reconnects, why its connection ended, and the rest is zero. In each group
  // the gap lasts until the view in which the session joins again.
  Status cause = Status::ok;
  Position first;
  Position last;
  std::uint64_t messages = 0;
};

enum class Cause : std::uint8_t { joined, left, process_down, too_slow, node_down, node_up };

struct Change {
  Member member;
  Cause cause = Cause::joined;

  bool operator==(const Change&) const = default;
};

struct RingId {
  std::uint64_t seq = 0;
  std::uint32_t representative = 0;

  bool operator==(const RingId&) const = default;
};

// A group's members: those of the view before, less `left`, plus `joined`. All lists are sorted.
struct View {
  std::string_view group;
  std::span<const Member> members;
  std::span<const Change> left;
  std::span<const Change> joined;
  // In a transitional view, the members that are cut off. They may lack the messages from here to
  // the next regular view, which lists them as left.
  std::span<const Member> departing;
  RingId ring;
  bool transitional = false;
  bool quorate = false;
};

// The nodes of the ring, in a regular or a transitional configuration.
struct Cluster {
  RingId ring;
  std::span<const std::uint32_t> nodes;
  bool transitional = false;
  bool quorate = false;
  // The sequence that corosync's libraries show for a regular configuration. It is the same on
  // every node and rises from ring to ring. So do its low 32 bits, among rings that have no node of
  // release 0.1.0.
  std::uint64_t short_seq = 0;
};

// One of the redundant networks failed or came back, as this node sees it.
struct RingHealth {
  std::uint32_t ring = 0;
  std::uint32_t peer = 0;  // Zero: towards every peer.
  bool faulty = false;
  std::string_view reason;
};

// Some messages, then at most one other event. Everything in it, and all it points to, lasts until
// the next receive().
struct Batch {
  std::span<const Message> messages;
  const View* view = nullptr;
  const Cluster* cluster = nullptr;
  const RingHealth* health = nullptr;
  const std::string_view* refused = nullptr;  // A group not joined: this node is at its limit.
  bool room = false;                          // A send that found the queue full can be repeated.
  Status status = Status::ok;     // Otherwise the batch is empty: timed_out, woken or a final one.
  std::span<const Stamp> stamps;  // With the setting session.stamps, one for each message.
  const Gap* gap = nullptr;
};

}  // namespace rondo

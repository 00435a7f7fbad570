#pragma once

#include <array>
#include <string>
#include <variant>

#include <rondo/events.hpp>
#include <rondo/log.hpp>

#include "drivers/counters.hpp"
#include "engine/groups/counters.hpp"
#include "engine/node/status.hpp"
#include "srp/application.hpp"

// What the token core tells the rest of the world: events as they happen, and a snapshot of its
// state. recorder_format.hpp says how much of that is stored.
namespace rondo::engine {

enum class Lifecycle : std::uint8_t { started, reloaded, stopping, stopped, stopped_unfinished };

// Since the last of these. There is none while all is well.
struct Repairs {
  std::uint64_t retransmits = 0;
  std::uint64_t requests = 0;
  std::uint64_t token_resends = 0;
  std::uint64_t stalls = 0;

  bool operator==(const Repairs&) const = default;
};

struct QuorumChanged {
  bool quorate = false;
};

using RecordedEvent = std::variant<Lifecycle, Event, srp::Configuration, QuorumChanged, Repairs>;

struct FlightRecord {
  std::uint64_t number = 0;
  Instant when;
  RecordedEvent what;
};

// Those of any node that hold a group back, or the first of them if there are very many.
struct SlowReaders {
  std::array<Member, 64> members{};
  std::size_t count = 0;

  std::span<const Member> all() const { return std::span{members}.first(count); }
};

struct Snapshot {
  Instant taken;
  NodeStatus node;
  GroupCounters groups;
  SlowReaders slow_readers;
  std::array<drivers::PortCounters, rrp::max_networks> ports{};
  std::array<bool, rrp::max_networks> links_up{};
  bool quorate = false;
};

std::string describe(const RecordedEvent& event);
LogLevel level_of(const RecordedEvent& event);

}  // namespace rondo::engine

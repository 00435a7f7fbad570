#pragma once

// How the flight recorder stores counters and events. The token core's own types may change
// freely, because each stored field has a fixed offset here. The numbers of the enumerations that
// are stored are part of the format too. A new kind of event or value needs a new format, since the
// reader of format 1 does not check what it finds.
//
// Format 2 is format 1 with two additions: PaceChanged, and the cause node_unreliable.

#include <array>
#include <optional>

#include "engine/telemetry/recorded_event.hpp"

namespace rondo::engine {

// What `rondo trace` shows of the last snapshot before a crash.
struct LastCounters {
  Instant taken;
  srp::State state = srp::State::operational;
  std::uint64_t tokens = 0;
  std::uint64_t retransmits = 0;
  std::uint64_t messages_delivered = 0;
};

using StoredCounters = std::array<std::byte, 15840>;  // Most of it is unused.
using StoredRecord = std::array<std::byte, 840>;

std::uint32_t format_needed(const RecordedEvent& what);

StoredCounters to_stored(LastCounters counters);
StoredRecord to_stored(FlightRecord record);

// Nothing if a field holds a value that the format does not have.
std::optional<LastCounters> from_stored(const StoredCounters& stored);
std::optional<FlightRecord> from_stored(const StoredRecord& stored);

}  // namespace rondo::engine

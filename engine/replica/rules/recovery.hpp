#pragma once

// The state file, and what a replica makes of its folder when it starts.
//
// Records are written first, then the state file says how far they go, and only then are they
// acknowledged. So a log that can be read as far as the state file says has at worst a torn tail,
// which nobody was told of. One that cannot is damaged.

#include "engine/replica/rules/host.hpp"
#include "engine/replica/rules/segments.hpp"
#include "engine/replica/rules/stored.hpp"

namespace rondo::replica {

inline const std::string state_file = "state";

// It is overwritten in place, which a full disk allows.
struct LogState {
  static constexpr std::string_view magic = "RONDOLST";

  std::uint64_t promised = 0;   // The replica takes no part in an epoch below this.
  std::uint64_t keep_from = 0;  // The position before which a plain log has been trimmed.
  BootId boot{};                // Zero unless a power cut could lose what has been acknowledged.
  Cursor first;
  // The replica may have acknowledged this much, so it votes for no log that precedes it.
  Cursor acknowledged = beyond_every_log;
  Prefix synced;  // What is committed and outlasts a power cut.
  Prefix committed;
};
static_assert(sizeof(StoredHeader) + sizeof(LogState) <= sector_size, "it must never be torn");

struct Recovered {
  LogState state;
  Prefix tail;
};

// It reads only the records that are not known to be committed, and changes nothing.
Recovered recover(Disk& disk, Segments& segments, const std::optional<Prefix>& snapshot,
                  Host& host);

// Makes the state file, if there is one, say that the replica may have acknowledged anything.
void forget_promises(Disk& disk);

}  // namespace rondo::replica

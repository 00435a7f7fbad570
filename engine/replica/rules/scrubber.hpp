#pragma once

// Knows where the committed log is damaged. It also reads the whole folder slowly, again and again,
// so that damage is found while the peers still have good copies.

#include "engine/replica/rules/snapshots.hpp"

namespace rondo::replica {

class Scrubber {
 public:
  Scrubber(Context& context, Log& log, Snapshots& snapshots)
      : context_(context), log_(log), snapshots_(snapshots) {}

  // By offset: places in the committed log where the next record cannot be read.
  const std::map<std::uint64_t, Cursor>& damage() const { return damage_; }
  std::uint64_t repairs() const { return repairs_; }

  void report(const Cursor& place);
  // A read failed at a place that a peer gave, which may be no boundary of this log at all.
  void examine(std::uint64_t offset);
  // With a peer's verified records from such a place on.
  void repair(const Cursor& place, const Verified& good);

  // Reads a piece.
  void poll();

 private:
  void forget_damage(const Cursor& from, const Cursor& until);
  void check_log();
  void check_snapshot();

  Context& context_;
  Log& log_;
  Snapshots& snapshots_;
  std::map<std::uint64_t, Cursor> damage_;
  std::uint64_t repairs_ = 0;

  Instant next_ = long_ago;
  std::optional<Cursor> log_place_ = Cursor{};  // None while it is in the snapshot.
  std::uint64_t snapshot_offset_ = 0;
  std::string buffer_;
};

}  // namespace rondo::replica

#pragma once

// Gets what this replica lacks from its peers: a snapshot, the hole in its log, and records that
// are damaged. It has one fetch on the way at a time, so it takes only a share of the ring.

#include <memory>

#include "engine/replica/rules/scrubber.hpp"

namespace rondo::replica {

class Fetcher {
 public:
  Fetcher(Context& context, Log& log, Snapshots& snapshots, Scrubber& scrubber, const Peers& peers)
      : context_(context), log_(log), snapshots_(snapshots), scrubber_(scrubber), peers_(peers) {}

  // `round` is that of this replica's epoch, or zero.
  void poll(std::uint64_t round);
  void on_records(Node peer, const Records& records, Bytes body, std::uint64_t round);
  void on_block(Node peer, const SnapshotBlock& block, Bytes body);
  // After a disk error.
  void abandon();
  Instant deadline() const { return needed_ ? next_ask_ : never; }

  bool fetches_snapshot() const { return wants_snapshot_ || snapshots_.installing(); }
  // The peer that should keep its snapshot and its log for now, or zero.
  Node source() const { return catching_up_ ? source_ : 0; }
  // For how long nothing has come of what it needs.
  Duration stalled() const { return needed_ ? context_.now - progressed_ : 0ns; }
  // The same, through elections, which a stall sets off again and again.
  Duration stalled_in_all() const {
    return needed_ && stall_began_ ? context_.now - *stall_began_ : 0ns;
  }
  std::uint64_t fetched_bytes() const { return fetched_; }
  std::uint64_t missing_bytes() const;

 private:
  struct Transfer {
    SnapshotHeader header;
    std::uint64_t offset = 0;
    std::unique_ptr<SnapshotWriter> writer;
  };

  void ask(std::uint64_t round);
  // These give false if no peer can help.
  bool ask_for_snapshot(std::uint64_t round);
  bool ask_for_records(std::uint64_t round);
  bool choose_source(const std::function<bool(const Progress&)>& suits);
  FetchAddress address(std::uint64_t round) const;
  Cursor next_damage();
  void on_progress(std::size_t bytes, bool last);

  Context& context_;
  Log& log_;
  Snapshots& snapshots_;
  Scrubber& scrubber_;
  const Peers& peers_;

  bool needed_ = false;
  bool catching_up_ = false;
  bool wants_snapshot_ = false;
  std::optional<Transfer> transfer_;
  std::uint64_t round_ = 0;
  Node source_ = 0;
  bool source_failed_ = false;
  bool asked_ = false;  // And not answered yet.
  Instant next_ask_ = long_ago;
  Instant progressed_ = long_ago;       // Or the epoch changed.
  std::optional<Instant> stall_began_;  // Whatever the epochs.
  Instant source_heard_ = long_ago;     // Or it was chosen.
  std::uint64_t asks_ = 0;
  std::uint64_t fetched_ = 0;
};

}  // namespace rondo::replica

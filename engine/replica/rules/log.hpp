#pragma once

// One replica's copy of the log, and what it has promised.
//
//     first        committed      agreed     tail          base                head
//       |--------------|------------|---------|  . hole .    |-------------------|
//
// An epoch goes on from the log that won its election, which ends at `base`. A replica that lacks
// part of that log appends the epoch's records all the same, behind a hole. So it has only a fixed
// amount to fetch, however fast the log grows. Up to `agreed` its own records are known to be the
// winner's. Without a hole, `agreed`, `tail` and `head` are one place after each flush.
//
// Any call that writes may throw DiskError. Then abandon() must follow, and resume() must succeed
// before the log is written again.

#include "engine/replica/rules/record_cache.hpp"
#include "engine/replica/rules/recovery.hpp"

namespace rondo::replica {

// A peer's keep_from, and the log that it has committed.
struct PeerTrim {
  std::uint64_t log_id = 0;
  std::uint32_t forces = 0;
  std::uint64_t keep_from = 0;
};

class Log {
 public:
  Log(Disk& disk, Host& host, const Settings& settings, const std::optional<Prefix>& snapshot);

  const Cursor& first() const { return state_.first; }
  const Prefix& committed() const { return state_.committed; }
  const Prefix& agreed() const { return base_ ? agreed_ : tail_; }
  const Prefix& tail() const { return tail_; }
  const Prefix& head() const { return head_; }
  const std::optional<Cursor>& hole_end() const { return base_; }
  std::uint64_t promised() const { return state_.promised; }
  const Cursor& acknowledged() const { return state_.acknowledged; }
  // It may have acknowledged more than it holds.
  bool recovering() const { return precedes(tail_.end, state_.acknowledged); }
  std::uint64_t keep_from() const { return state_.keep_from; }
  // The lowest position that may be read.
  std::uint64_t first_position() const { return std::max(keep_from(), first().position + 1); }
  // The last place to read from that has both numbers at or below these: a segment's start, or
  // first() if that is later.
  Cursor start_before(std::uint64_t offset, std::uint64_t position = UINT64_MAX) const;
  Segments& segments() { return segments_; }
  std::uint64_t bytes() const { return segments_.bytes(); }

  // Elections.
  void promise(std::uint64_t epoch);
  // Every voter's log is empty, so this one has acknowledged nothing.
  void begin_empty();
  // Opens an epoch, which lasts until leave_epoch(), abandon() or a call that says so.
  void enter_epoch(const Prefix& base, std::uint64_t epoch, const LogConfig& config);
  void leave_epoch() { in_epoch_ = false; }
  bool in_epoch() const { return in_epoch_; }

  // The records of the epoch.
  void append(RecordKind kind, std::uint32_t count, std::int64_t time, Bytes body);
  std::size_t unflushed() const { return unflushed_.size(); }
  // The first half of a flush, so that the disk can work while the replica does.
  void write();
  // Afterwards the tail may be acknowledged.
  void flush();
  void commit(const Cursor& end);
  // Committed records after `from`, which last until the next call. Empty if they are damaged.
  Bytes read_committed(const Cursor& from);

  // Records of the winner's log after `from`, which is agreed() or tail(). The sender has committed
  // up to the offset `committed`.
  void fill_hole(const Cursor& from, Bytes records, std::uint64_t committed);
  // A peer's snapshot has come, and the log need only go back to `start`, which is committed. This
  // may leave the epoch.
  void start_at(const Prefix& start);
  // Shortens the log to what can be read from `from` on, and leaves the epoch if that is less.
  void drop_damaged_tail(const Prefix& from);

  void set_keep_from(std::uint64_t position);
  // It takes effect with the first commit of that log, if there is none yet.
  void hear_of(const PeerTrim& trim);
  // A snapshot covers what lies before `first`.
  void trim(const Cursor& first, std::uint64_t spare = 0);
  // The records up to there have been synced in the background.
  void note_synced(const Prefix& prefix);
  // Or they may not have been.
  void note_failed_sync();
  // Stores the latest commit, which is otherwise done with the next flush.
  void save_if_changed();

  void abandon();
  void resume();
  void close();

 private:
  void save();
  void set_committed(const Prefix& prefix);
  void adopt_peer_trim();
  void set_tail(const Prefix& tail);
  void cut_tail(const Prefix& tail);
  void cut_tail_to(std::uint64_t offset);
  void lose_tail(const Prefix& readable);
  void mark_unsynced() { segments_.mark_unsynced(state_.synced.end.offset); }
  void drop_hole();
  void close_hole();
  bool holds(const Cursor& place);

  Disk& disk_;
  const Settings& settings_;
  Segments segments_;
  LogState state_;
  bool changed_ = false;  // Since the state was saved.
  bool in_epoch_ = false;
  PeerTrim peer_trim_;  // The latest that has been heard of.
  Prefix agreed_;
  Prefix tail_;
  Prefix head_;
  std::optional<Cursor> base_;  // While there is a hole.
  std::string unflushed_;
  std::size_t written_ = 0;  // Of those bytes,
  Cursor written_end_;       // and where they end.
  RecordCache cache_;
};

}  // namespace rondo::replica

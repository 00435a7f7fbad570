#pragma once

// Takes, loads and replaces the replica's one snapshot, and trims the log behind it.
//
// Replicas take turns to save, so that the others go on answering. One says in its Progress that it
// wants to, and goes ahead if no other had said so by the time that its own message comes back.

#include "engine/replica/rules/applier.hpp"
#include "engine/replica/rules/log.hpp"
#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

inline const std::string fetched_snapshot_file = "snapshot.fetched";

class Snapshots {
 public:
  // `meanwhile` keeps the replica voting while the state machine saves or loads.
  Snapshots(Context& context, Log& log, Applier& applier, const Peers& peers,
            const std::optional<SnapshotHeader>& found, std::function<void()> meanwhile);

  const std::optional<SnapshotHeader>& current() const { return current_; }
  // The applier cannot go on until poll() has loaded a snapshot.
  bool must_load() const;
  // The state machine is so much slower than its peers' that the log would grow without end.
  bool is_far_behind() const;
  bool wants_to_save() const { return turn_ != Turn::none; }
  // The next poll() will, so nothing more should be applied.
  bool can_save() const;
  std::uint64_t taken() const { return taken_; }

  void on_own_progress(const Progress& progress);
  void on_damage();
  // A peer needs one.
  void want() { wanted_ = true; }
  // A peer's snapshot is whole in its file. `first` is where that peer's log starts.
  void install(const SnapshotHeader& header, const Cursor& first);
  bool installing() const { return fetched_.has_value(); }
  // The log is damaged there. This trims it, if no replica will need that part.
  void trim_damage(const Cursor& place);

  // It may call the state machine, so it is never called from `meanwhile`. True if it has done
  // much.
  bool poll();
  Instant deadline() const;

 private:
  enum class Turn : std::uint8_t { none, asked, granted };
  struct Fetched {
    SnapshotHeader header;
    Cursor first;
  };

  void drop_if_before_log();
  void load();
  bool is_due() const;
  bool is_overdue() const;
  std::uint64_t grown() const;
  std::uint64_t interval() const;
  void save();
  void start_sync(const std::string& file, const SnapshotHeader& header);
  void make_current(const std::string& file, const SnapshotHeader& header);
  void finish_sync();
  void give_up(const DiskError& error);
  Cursor plain_trim_point(std::uint64_t offset) const;
  void trim_to(const Cursor& first);

  Context& context_;
  Log& log_;
  Applier& applier_;
  const Peers& peers_;
  std::function<void()> meanwhile_;

  std::optional<SnapshotHeader> current_;
  bool wanted_ = false;
  Turn turn_ = Turn::none;
  std::uint64_t save_at_ = 0;      // The others answer for the records beyond this offset.
  Instant save_by_;                // In case that offset is never committed.
  Instant not_before_ = long_ago;  // After a failure.
  std::optional<Fetched> fetched_;
  std::optional<std::pair<std::string, SnapshotHeader>> syncing_;
  std::uint64_t taken_ = 0;
};

}  // namespace rondo::replica

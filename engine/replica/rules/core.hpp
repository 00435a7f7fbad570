#pragma once

// A replica, without its session, clock and files. It hands each message to the part that it
// concerns, and gives each part its turn.
//
// A turn has two halves. replicate() takes messages, writes and votes, and never calls the state
// machine. The rest of poll() does. While the state machine saves or loads, replicate() is called
// from inside its stream, so a large state costs the log neither a vote nor an election.

#include "engine/replica/rules/admission.hpp"
#include "engine/replica/rules/consensus.hpp"
#include "engine/replica/rules/duties.hpp"
#include "engine/replica/rules/fetcher.hpp"
#include "engine/replica/rules/provider.hpp"
#include "engine/replica/rules/readers.hpp"
#include "engine/replica/rules/submitter.hpp"

namespace rondo::replica {

class Core final : ReplySink {
 public:
  // `machine` is null for a plain log. Throws LogError for a folder that it refuses, and DiskError.
  Core(const Settings& settings, Host& host, Disk& disk, StateMachine* machine);
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;

  // Each gives true if there may be more to do at once. After an exception the core is of no use.
  bool poll();
  bool replicate();
  Instant deadline() const;
  // A clean stop. Without it, the folder is left as after a crash.
  void close();

  Status submit(std::string_view command) { return submitter_.submit(command); }
  Status barrier() { return submitter_.barrier(); }
  std::span<const Outcome> take_outcomes() { return submitter_.take_outcomes(); }
  const Submitter& submitter() const { return submitter_; }

  bool voters_in_doubt() const { return admission_.voters_in_doubt(); }
  std::uint64_t applied() const { return applier_.position(); }
  std::uint64_t fence() const { return told_fence_; }
  ReplicaStatus status() const;

 private:
  // Checks the folder's identity before anything else reads or changes it.
  struct Opened {
    Opened(const Context& context)
        : identity(context.disk, context.settings, context.node, context.plain),
          snapshot(read_snapshot_header(context.disk)) {
      // The log may start at it, and the last process may have died before syncing its name.
      if (snapshot) context.disk.sync(snapshot_file);
    }

    Identity identity;
    std::optional<SnapshotHeader> snapshot;
  };

  bool receive();
  void on_message(const Incoming& message);
  void on_catch_up_message(const Incoming& message);
  void on_progress(Node node, const Progress& progress);
  void on_request(const Request& request);
  void on_view(const View& view);
  void on_gap(const Gap& gap);

  void keep_log();
  Instant acknowledgement_time(Node sender) const;
  void send_progress();
  bool apply();
  void send(const ClientHeader& to, const Resumed& resumed) override;
  void send(const ClientHeader& to, const Reply& reply, std::string_view body) override;
  bool congested() const override;
  bool answers(const ClientHeader& client) const;

  // Takes the replica out of the log if the disk fails during `work`.
  void using_disk(const auto& work);
  void try_disk();
  bool takes_part() const { return admission_.admitted() && disk_problem_.empty(); }

  // The latest of the state that can never be taken back.
  const Prefix& settled() const;
  bool lags() const;
  ReplicaState state() const;
  std::string problem() const;
  void log_changes();

  Context context_;
  StateMachine* machine_;
  Opened opened_;
  Log log_;
  Peers peers_;
  Admission admission_;
  Consensus consensus_;
  Applier applier_;
  Snapshots snapshots_;
  Scrubber scrubber_;
  Provider provider_;
  Fetcher fetcher_;
  Readers readers_;
  Duties duties_;
  Submitter submitter_;

  Progress last_progress_;
  Instant last_progress_at_ = long_ago;
  Instant acknowledge_at_ = never;  // The latest time to say what has been written.
  Instant next_heartbeat_ = long_ago;
  std::uint64_t told_fence_ = 0;
  bool in_this_epoch_ = false;  // The record that is being applied.

  std::string disk_problem_;  // Empty while the disk works.
  Instant try_disk_at_;
  std::uint64_t disk_errors_ = 0;

  Instant last_ready_;
  std::string logged_problem_;
  bool logged_ready_ = false;
};

}  // namespace rondo::replica

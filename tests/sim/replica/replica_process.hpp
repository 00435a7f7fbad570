#pragma once

#include "tests/sim/replica/caller.hpp"
#include "tests/sim/replica/ledger.hpp"
#include "tests/sim/replica/memory_disk.hpp"

namespace rondo::replica {
class Core;
}

namespace rondo::sim {

using Voters = std::vector<std::uint32_t>;

// The shipped rules of a replica, with their disk and state machine.
class ReplicaProcess final : public Process, MemoryDisk::User {
 public:
  ReplicaProcess(Site& site, Machine machine);
  ~ReplicaProcess() override;

  void call(std::size_t times);
  bool idle() const { return !caller_ || caller_->idle(); }
  // Nothing while it is down or blocked.
  std::optional<ReplicaStatus> status() const;
  const Ledger* ledger() const { return ledger_ ? &*ledger_ : nullptr; }

  // A clean stop, at its next turn. `then` runs only if that succeeds.
  void stop(Duration downtime, std::function<void()> then = {});
  // Runs `fault` in the middle of a disk call, after so many others.
  void interrupt_disk(std::size_t calls, std::function<void()> fault);
  void stall_disk(Duration duration) { stall_ = duration; }
  // Until then, it is a failure of the run if the replica finds any.
  void expect_damage() { expects_damage_ = true; }
  // Mends the disk, and forgets the faults that have yet to strike.
  void mend();

  // It misses a force meanwhile, so it may be refused when it is back, and is then away for good.
  void send_away();
  void bring_back();
  bool away() const { return away_; }

  // Runs once, when it next enters an epoch and has written nothing of it.
  std::function<void()> on_epoch;
  MemoryDisk disk;
  Voters voters;  // What it is started with.

 private:
  struct Stop {
    Duration downtime;
    std::function<void()> then;
  };

  void log(LogLevel level, std::string_view line) override;
  bool send(std::string_view group, Bytes message) override;
  void begin() override;
  Instant turn() override;
  void discard() override;
  bool survives_call() override;
  void wait_for_sync() override;

  void close();
  void take_outcomes();
  void show_first();
  void check(const replica::Promise& promise);
  void check_trim();
  void on_refusal(const LogError& error);
  void trace_status();

  replica::Settings settings_;
  std::optional<Ledger> ledger_;
  std::optional<Caller> caller_;
  std::unique_ptr<replica::Core> core_;

  std::optional<Stop> stop_;
  std::function<void()> disk_fault_;
  std::size_t calls_to_fault_ = 0;
  Duration stall_{};
  bool expects_damage_ = false;
  std::string unexpected_damage_;
  bool has_fetched_ = false;
  std::uint64_t epoch_ = 0;       // Of the last election that ended on this machine.
  replica::Cursor acknowledged_;  // In that epoch, by any process here.
  bool outdated_ = false;
  bool away_ = false;
  std::string traced_;
};

std::string to_text(const ReplicaStatus& status);

}  // namespace rondo::sim

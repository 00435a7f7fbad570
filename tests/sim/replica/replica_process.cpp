#include "tests/sim/replica/replica_process.hpp"

#include <fmt/ranges.h>

#include "engine/replica/rules/core.hpp"

namespace rondo::sim {
namespace {

// All zero if the file is missing.
template <class T>
T stored_in(Bytes file) {
  Reader reader{file};
  reader.get<replica::StoredHeader>();
  return reader.get<T>();
}

}  // namespace

std::string to_text(const ReplicaStatus& status) {
  return fmt::format(
      "{}{}, epoch {}, voters {}{}, leader {}, first {}, snapshot {}, applied {}, committed {}, "
      "written {}. {}",
      describe(status.state), status.recovering ? ", recovering" : "", status.epoch, status.voters,
      status.next_voters.empty() ? "" : fmt::format(" to {}", status.next_voters), status.leader,
      status.first, status.snapshot, status.applied, status.committed, status.written,
      status.problem);
}

ReplicaProcess::ReplicaProcess(Site& site, Machine machine)
    : Process(site, machine, "replica"),
      disk(*this, site.random.next()),
      voters(site.plan.settings.voters),
      settings_(site.plan.settings) {}

ReplicaProcess::~ReplicaProcess() { ReplicaProcess::discard(); }

// The status shows none of these events.
void ReplicaProcess::log(LogLevel level, std::string_view line) {
  if (line.starts_with("Fetching the snapshot")) site_.count("snapshots fetched from a peer");
  if (!expects_damage_ && line.find(" is damaged") != line.npos) unexpected_damage_ = line;
  Process::log(level, line);
  constexpr std::string_view verdict = "Epoch ";
  if (!line.starts_with(verdict)) return;
  epoch_ = std::stoull(std::string{line.substr(verdict.size())});
  acknowledged_ = {};  // The election may cut its log, rightly.
  if (on_epoch) std::exchange(on_epoch, nullptr)();
}

// Nor does it show the peer that a replica catches up from.
bool ReplicaProcess::send(std::string_view group, Bytes message) {
  const auto note_source = [this](const auto& fetch, Bytes) {
    has_fetched_ = true;
    site_.history.catches_up(self().node, fetch.address.source);
  };
  const replica::Incoming sent{Message{.payload = message}};
  sent.as<replica::FetchRecords>(note_source);
  sent.as<replica::FetchSnapshot>(note_source);
  sent.as<replica::Progress>([this](const replica::Progress& progress, Bytes) {
    // One from before the last election was held up in the outbox, and no peer will count it.
    if (progress.written.epoch == epoch_) acknowledged_ = progress.written;
  });
  sent.as<replica::Promise>([this](const replica::Promise& promise, Bytes) { check(promise); });
  return Process::send(group, message);
}

// To forget an acknowledgement loses an entry only with much bad luck, so it is checked here.
void ReplicaProcess::check(const replica::Promise& promise) {
  if (same_place(promise.acknowledged, replica::beyond_every_log)) acknowledged_ = {};
  if (precedes(promise.acknowledged, acknowledged_))
    fail(fmt::format("node {} votes as if it had acknowledged less than it has", machine()));
}

// A power cut may keep a write and lose an earlier rename, but it would seldom come just then.
void ReplicaProcess::check_trim() {
  if (expects_damage_) return;
  const auto state = stored_in<replica::LogState>(disk.seen(replica::state_file));
  const auto snapshot = stored_in<replica::SnapshotHeader>(disk.synced(replica::snapshot_file));
  if (state.first.offset > snapshot.prefix.end.offset)
    fail(fmt::format("a power cut could leave node {} with a log trimmed past its snapshot",
                     machine()));
}

void ReplicaProcess::begin() {
  disk.reopen();
  has_fetched_ = false;
  site_.history.replica_started(self().node);
  settings_.voters = voters;
  if (!site_.plan.terms.plain) ledger_.emplace(site_, *this, outdated_);
  caller_.emplace(site_);
  try {
    core_ = std::make_unique<replica::Core>(settings_, *this, disk, ledger_ ? &*ledger_ : nullptr);
    disk.end_start();
  } catch (const replica::DiskError& error) {
    trace(fmt::format("cannot start: {}", error.what()));
    kill(site_.token / 2);
  } catch (const LogError& error) {
    on_refusal(error);
  }
}

Instant ReplicaProcess::turn() {
  if (!unexpected_damage_.empty())
    fail(fmt::format("node {} has a sound disk, but says: {}", machine(), unexpected_damage_));
  if (stop_ && !dying()) close();
  if (dying()) return never;
  try {
    caller_->submit_to(*core_);
    const bool busy = core_->poll();
    if (dying()) return never;
    take_outcomes();
    if (site_.plan.terms.plain && has_fetched_) show_first();
    if (site_.tracing()) trace_status();
    return busy ? now() : core_->deadline();
  } catch (const LogError& error) {
    on_refusal(error);
  } catch (const replica::DiskError& error) {
    fail(fmt::format("the replica on node {} ends on a disk error: {}", machine(), error.what()));
  }
  return never;
}

void ReplicaProcess::take_outcomes() {
  for (const Outcome& outcome : core_->take_outcomes()) {
    caller_->take(outcome);
    if (outcome.position > core_->applied()) {
      fail(fmt::format("the replica on node {} gives an outcome at {} before it has applied that",
                       machine(), outcome.position));
    }
    wake();  // There may be room for more calls.
  }
}

// A client's read would seldom come at the very turn that matters.
void ReplicaProcess::show_first() {
  const ReplicaStatus status = core_->status();
  if (status.committed > 0) site_.history.serves_from(status.node, status.first);
}

void ReplicaProcess::close() {
  trace("stops cleanly");
  Stop stop = *std::exchange(stop_, std::nullopt);
  try {
    core_->close();
  } catch (const replica::DiskError& error) {
    trace(error.what());
    stop.then = nullptr;
  }
  kill(stop.downtime, std::move(stop.then));
}

void ReplicaProcess::on_refusal(const LogError& error) {
  if (!outdated_)
    fail(fmt::format("the replica on node {} is refused: {}", machine(), error.what()));
  trace(fmt::format("is refused: {}", error.what()));
  site_.count("replicas refused after a force");
  send_away();
}

void ReplicaProcess::send_away() {
  if (!outdated_) site_.history.replica_sent_away();
  away_ = true;
  kill(24h);
}

void ReplicaProcess::bring_back() {
  away_ = false;
  outdated_ = true;
  resume();
}

void ReplicaProcess::discard() {
  if (core_) {
    const ReplicaStatus last = core_->status();
    site_.count("elections, on any replica", last.elections);
    site_.count("snapshots taken", last.snapshots);
    site_.count("repairs", last.repairs);
    site_.count("disk errors", last.disk_errors);
  }
  core_.reset();
  caller_.reset();
  ledger_.reset();
  stop_.reset();
}

void ReplicaProcess::call(std::size_t times) {
  if (!caller_ || outdated_) return;
  caller_->want(times);
  wake();
}

std::optional<ReplicaStatus> ReplicaProcess::status() const {
  if (!core_ || in_turn()) return std::nullopt;
  return core_->status();
}

void ReplicaProcess::trace_status() {
  std::string text = to_text(core_->status());
  if (text != traced_) trace(traced_ = std::move(text));
}

void ReplicaProcess::stop(Duration downtime, std::function<void()> then) {
  if (!alive()) return;
  stop_ = {downtime, std::move(then)};
  wake();
}

void ReplicaProcess::interrupt_disk(std::size_t calls, std::function<void()> fault) {
  calls_to_fault_ = calls;
  disk_fault_ = std::move(fault);
}

void ReplicaProcess::mend() {
  disk.mend();
  disk_fault_ = on_epoch = nullptr;
  stall_ = {};
}

bool ReplicaProcess::survives_call() {
  block_for(std::exchange(stall_, {}));
  if (disk_fault_ && calls_to_fault_-- == 0) {
    trace("is in the middle of a disk call");
    std::exchange(disk_fault_, nullptr)();
  }
  return !dying();
}

void ReplicaProcess::wait_for_sync() {
  check_trim();
  block_for(site_.random.up_to(site_.plan.sync_time));
}

}  // namespace rondo::sim

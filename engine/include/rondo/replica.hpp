#pragma once

// One copy of a replicated log, and of the state machine that it drives.

#include <rondo/log.hpp>
#include <rondo/log_client.hpp>

#pragma GCC visibility push(default)

namespace rondo {

// It never gains a member.
struct ReplicaOptions {
  LogAddress address;
  std::string folder;  // It is made if need be, and holds nothing else.
  // Node ids. A new log starts once all of them are running. On any other node, the replica is a
  // learner: it has the whole log and no vote.
  std::vector<std::uint32_t> voters;
  bool sync = false;  // An entry counts as written only after fdatasync.
  // A snapshot is due once the log has grown by this, and by the size of the last snapshot.
  std::uint64_t snapshot_bytes = std::uint64_t{64} << 20;
  LogSink log;  // If empty, nothing is logged.
};

// One thread at a time may use it, except for wake(). It does all its work inside poll(), so
// between calls you may read the state machine. It is as of applied(), which may be stale.
//
// Failures are ConnectError or LogError. A full or failing disk is none: the replica steps aside
// until it works again.
class Replica {
 public:
  // `machine` must be in its first state, and outlast the replica.
  Replica(const ReplicaOptions& options, StateMachine& machine);
  // A plain log, which only keeps the entries, until LogClient::trim().
  explicit Replica(const ReplicaOptions& options);
  Replica(Replica&& other) noexcept;
  Replica& operator=(Replica&& other) noexcept;
  ~Replica();  // Puts the log on the disk, so that a reboot does not cost the replica its vote.

  // Replicates and applies. It returns once it has applied something, at `timeout`, or on wake().
  // It gives the outcomes of submit() and barrier(), in order, and they last until the next call.
  std::span<const Outcome> poll(Timeout timeout = forever);
  void wake() noexcept;  // Any thread may call it, and so may a signal handler.
  // For poll or epoll. Call poll(no_wait) when it is readable, and again while busy(), and every
  // 10 ms.
  int descriptor();
  bool busy() const;

  // As LogClient::submit(), and a message sooner, since the reply need not travel.
  [[nodiscard]] Status submit(std::string_view command);
  // For a linearizable read. Once its outcome has come, the state machine reflects all that was
  // committed before this call.
  [[nodiscard]] Status barrier();
  std::size_t pending() const;

  std::uint64_t applied() const;
  ReplicaStatus status() const;

 private:
  class __attribute__((visibility("hidden"))) State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo

#pragma GCC visibility pop

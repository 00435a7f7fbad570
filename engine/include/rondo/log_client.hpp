#pragma once

// A client of a replicated log. It keeps no state, and may run on any node.

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <rondo/log_status.hpp>
#include <rondo/session.hpp>
#include <rondo/state_machine.hpp>

#pragma GCC visibility push(default)

namespace rondo {

inline constexpr std::size_t max_log_name_size = 96;

// what() is one or two sentences that name the cause.
class LogError : public std::runtime_error {
 public:
  LogError(std::errc code, const std::string& sentence)
      : std::runtime_error(sentence), code_(code) {}

  // timed_out, interrupted (by wake()), invalid_argument, device_or_resource_busy (the folder or
  // the node has a replica already), not_connected (the session is over), operation_canceled (a
  // callback in C has failed), or io_error.
  std::errc code() const { return code_; }

 private:
  std::errc code_;
};

// It never gains a member.
struct LogAddress {
  std::string name;
  std::string socket;  // As in SessionOptions. The session outlasts restarts of that daemon.
  // For an embedded engine, in place of `socket`: pass both arguments to Engine::connect_with().
  std::function<Session(const SessionOptions&, const NamedSettings&)> connect;
};

// What became of a command. It never gains a member.
struct Outcome {
  enum class Result : std::uint8_t {
    applied,
    reply_lost,  // Applied, but the reply was too large, or was not collected in time.
    unknown,     // Applied once or not at all: the log has forgotten this client meanwhile.
  };

  std::uint64_t id = 0;  // A client's commands and barriers count from 1.
  Result result = Result::applied;
  std::uint64_t position = 0;  // Of a barrier: that of the last entry before it. Zero if unknown.
  std::string_view reply;
};

enum class Consistency : std::uint8_t {
  linearizable,  // It reflects all that was committed before the call, and needs a majority.
  local,         // From this node's replica, or another's if it has none. It may be stale.
};

// Later releases may add fields at the end.
struct LogPage {
  std::span<const Entry> entries;  // Commands only.
  std::uint64_t next = 0;          // Where to read on.
  std::uint64_t first = 0;         // The replica keeps nothing before this position.
  std::uint64_t committed = 0;     // As far as the replica knows.
};

// One thread at a time may use it, except for wake(). It has no thread of its own, so it sends,
// receives and retries only inside its calls. What a call gives lasts until the next call.
class LogClient {
 public:
  explicit LogClient(const LogAddress& address);  // Throws ConnectError or LogError.
  LogClient(LogClient&& other) noexcept;
  LogClient& operator=(LogClient&& other) noexcept;
  ~LogClient();

  // Queues a command, which the next poll() sends. Commands are applied once each and in this
  // order, whatever fails. Gives `ok`, `message_too_large`, or `full` until poll() has brought
  // outcomes.
  [[nodiscard]] Status submit(std::string_view command);
  // The outcomes that have come, in order. It waits until there is one, or for wake().
  std::span<const Outcome> poll(Timeout timeout = forever);
  std::size_t pending() const;  // Commands whose outcomes poll() has not given yet.

  // Makes the call that is waiting, or else the next one, return early. Any thread may call it, and
  // so may a signal handler.
  void wake() noexcept;
  // For poll or epoll. Call poll(no_wait) when it is readable, and every 100 ms.
  int descriptor();

  // The rest wait for their answers through any fault, and throw LogError when time runs out.

  // submit() and poll() in one, while nothing is pending. If it throws, the command stays pending.
  Outcome call(std::string_view command, Timeout timeout = forever);
  // Gives the position of the last entry that was committed before the call, or a later one.
  std::uint64_t barrier(Timeout timeout = forever);
  // What StateMachine::query() answers.
  std::string query(std::string_view request, Consistency consistency = Consistency::linearizable,
                    Timeout timeout = forever);
  // Committed entries, from position `from` or else the first that is kept. The page is empty if
  // there is none yet after `timeout`. With `local` it does not turn to another node when this
  // node's replica is behind.
  const LogPage& read(std::uint64_t from, Timeout timeout = forever,
                      Consistency consistency = Consistency::linearizable);

  // The replicas that answer in time. It returns as soon as all have.
  LogStatus status(Timeout timeout = std::chrono::seconds{1});
  // Every new voter must be running a replica. It waits until they have caught up.
  void change_voters(const std::vector<std::uint32_t>& voters, Timeout timeout = forever);
  // Lets a plain log drop the entries before that position.
  void trim(std::uint64_t before, Timeout timeout = forever);
  // After the loss of a majority of disks: goes on from the longest log among `voters`, which must
  // all be running, and makes them the voters. Later entries that only others held are lost.
  void force(const std::vector<std::uint32_t>& voters, Timeout timeout = forever);

 private:
  class __attribute__((visibility("hidden"))) State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo

#pragma GCC visibility pop

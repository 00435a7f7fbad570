#pragma once

#include <chrono>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <rondo/events.hpp>
#include <rondo/named_settings.hpp>

#pragma GCC visibility push(default)

namespace rondo {

using Timeout = std::chrono::nanoseconds;
inline constexpr Timeout no_wait{0};
inline constexpr Timeout forever = Timeout::max();

// For people: a sentence, and a word or two. Each ends in a NUL and lasts for ever.
std::string_view describe(Status status);
std::string_view describe(Cause cause);

// There is no daemon, or it said no. what() is one sentence that names the cause.
class ConnectError : public std::runtime_error {
 public:
  ConnectError(std::errc code, const std::string& sentence)
      : std::runtime_error(sentence), code_(code) {}

  // permission_denied, too_many_files_open (the daemon's client limit), protocol_error, or what
  // the system said.
  std::errc code() const { return code_; }

 private:
  std::errc code_;
};

// It never gains a member. Newer settings go by name, in NamedSettings.
struct SessionOptions {
  std::string socket;  // Empty: $RONDO_SOCKET, else /run/rondo/rondo.sock.
  bool require_quorum = false;
  bool cluster_events = false;                    // Also receive Batch::cluster and Batch::health.
  Timeout spin = std::chrono::microseconds{100};  // How long a wait polls before it sleeps.
};

// A connection to a node. Any number of threads, and forked children, may use the sending half,
// while one thread uses the receiving half. Ending the session leaves its groups, after all that it
// committed has been sent. Parent and child must not both use one that reconnects.
class Session {
 public:
  explicit Session(const SessionOptions& options = {});  // Throws ConnectError.
  static Session connect_with(const SessionOptions& options, const NamedSettings& settings);
  // For the embedded engine: takes over a socket on which the daemon's answer is waiting.
  Session(int greeted_socket, const SessionOptions& options);
  Session(int greeted_socket, const SessionOptions& options, const NamedSettings& settings);
  Session(Session&& other) noexcept;
  Session& operator=(Session&& other) noexcept;
  ~Session();

  // Of a session that reconnects: on the connection that receive() has got to.
  Member self() const;
  bool quorate() const;
  // Ends the session from any thread, as destroying it would. Calls then give `daemon_lost`.
  void disconnect();

  // The sending half. Joins, leaves and messages take effect in the order of the calls, which
  // wait for nothing but another thread's. A sender need not be a member.
  [[nodiscard]] Status join(std::string_view group);
  [[nodiscard]] Status leave(std::string_view group);
  [[nodiscard]] Status send(std::string_view group, std::span<const std::byte> payload,
                            Guarantee guarantee = Guarantee::agreed);
  [[nodiscard]] Status send(std::string_view group, std::string_view text,
                            Guarantee guarantee = Guarantee::agreed) {
    return send(group, std::as_bytes(std::span{text}), guarantee);
  }

  // Lends `size` bytes of the queue as `buffer`; commit() sends the first `size` of them. Any other
  // join, leave, send or claim gives the claim up. On another thread it first waits for the commit,
  // for a second or, with the setting session.multithreaded, without limit.
  [[nodiscard]] Status claim(std::string_view group, std::size_t size, std::span<std::byte>& buffer,
                             Guarantee guarantee = Guarantee::agreed);
  [[nodiscard]] Status commit(std::size_t size);

  // Until the call that last gave `full` can succeed. A program that also has messages to handle
  // can wait in receive() for Batch::room instead.
  [[nodiscard]] Status wait_for_room(Timeout timeout = forever);
  // Until all that was sent has been delivered on this node.
  [[nodiscard]] Status flush(Timeout timeout = forever);

  // The receiving half. Payloads are not copied, except those of more than 64 KiB.
  const Batch& receive(Timeout timeout = forever, std::size_t max_messages = 64);
  // Makes the receive() that is waiting, or else the next one, give `woken`. Any thread may call
  // it, and so may a signal handler.
  void wake() noexcept;
  // For poll or epoll: readable while receive() has something to give, now and then when it has
  // not, and hung up when the daemon is gone, unless the session reconnects. Do not read, write or
  // close it.
  int descriptor();

 private:
  class __attribute__((visibility("hidden"))) State;
  explicit Session(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

struct Membership {
  std::string group;
  Member member;
};

// Every member of every group in the ring, sorted by group and member. Throws ConnectError.
std::vector<Membership> list_groups(const std::string& socket = {});

}  // namespace rondo

#pragma GCC visibility pop

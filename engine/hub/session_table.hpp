#pragma once

// The control plane's side of the open sessions. It makes each one's memory and channel, hands the
// channel to the token core, looks after the memory meanwhile, and frees both when the core is
// done.

#include <map>

#include "drivers/host/close_on_fork.hpp"
#include "engine/hub/connection_numbers.hpp"
#include "engine/hub/control_queues.hpp"
#include "engine/hub/listen_socket.hpp"
#include "engine/hub/memory_watch.hpp"
#include "engine/hub/session_memory.hpp"

namespace rondo::engine {

class SessionTable {
 public:
  // Both outlive it. A hang-up shows in `epoll`, with the session's slot as its tag.
  SessionTable(ControlQueues& control_queues, const ListenerSettings& settings, int epoll)
      : control_queues_(control_queues), settings_(settings), epoll_(epoll) {}

  // It takes the socket, unless it throws ConnectError.
  void open(ClientSocket& socket, const ucred& caller, bool cluster_events,
            srp::Capabilities client);
  void hang_up(std::size_t slot);
  void add_reserve(std::size_t slot);
  void retire(std::size_t slot);
  // Call it once a second.
  void trim_idle();
  // Call expel_tamperers() whenever this is readable. It may be negative.
  int tampering_descriptor() const { return watch_.descriptor(); }
  void expel_tamperers();
  // Once the token core has stopped.
  void end_all();

  std::vector<ClientStatus> status() const;

 private:
  struct Entry {
    std::unique_ptr<Channel> channel;
    SessionMemory memory;
    Member member;  // With the socket's pid, whichever the client states.
    ucred caller;
    srp::Capabilities capabilities;
    drivers::CloseOnFork parents_only;  // So that clients learn of our death.
    bool expelled = false;
  };

  void admit(const ucred& caller);
  void watch(std::size_t slot, int file);
  template <class Change>
  void change_unwatched(std::size_t slot, const Change& change);
  void warn(const std::string& sentence) const;

  ControlQueues& control_queues_;
  const ListenerSettings& settings_;
  int epoll_;
  ConnectionNumbers numbers_;
  MemoryWatch watch_;
  bool warned_of_watch_ = false;
  std::map<std::size_t, Entry> sessions_;  // By slot.
  std::map<uid_t, Instant> barred_until_;
};

}  // namespace rondo::engine

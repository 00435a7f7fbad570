#pragma once

// The connections of corosync's libraries. A caller is not heard again until it has its reply, and
// events that it has not taken wait here.

#include <deque>
#include <map>

#include <sys/socket.h>

#include "engine/hub/client_socket.hpp"
#include "engine/ipc/services.hpp"
#include "engine/services/host.hpp"

namespace rondo::engine {

enum class CallerId : std::uint64_t {};

struct ServiceRequest {
  CallerId caller{};
  bool privileged = false;  // From root or the daemon's own user.
  std::uint32_t uid = 0;
  Call call{};
  std::string arguments;
};

class Callers {
 public:
  static constexpr std::size_t callers_max = 1024;
  // Tens of thousands of ring changes.
  static constexpr std::size_t backlog_max = std::size_t{8} << 20;

  struct News {
    std::vector<ServiceRequest> requests;
    std::vector<CallerId> gone;
  };

  explicit Callers(const ServiceHost& host);

  // It has greeted, and waits for the answer.
  void add(ClientSocket socket);
  int descriptor() const { return epoll_.get(); }
  News poll();

  // Neither does anything for a caller that has gone.
  void reply(CallerId id, Outcome outcome, const std::string& results = {});
  void post(CallerId id, std::string event);

  std::size_t size() const { return callers_.size(); }
  // Hangs up on all, and on any that come later.
  void close();

 private:
  struct Caller {
    ClientSocket calls;
    ClientSocket events;
    ucred credentials{};
    std::deque<std::string> backlog;
    std::size_t backlog_size = 0;
  };

  void hear(CallerId id, Caller& caller, News& news);
  void send_backlog(CallerId id, Caller& caller);
  void rearm(const ClientSocket& socket, std::uint32_t events, std::uint64_t tag) const;
  static void hang_up(Caller& caller);

  const ServiceHost& host_;
  OwnedFd epoll_;
  std::map<CallerId, Caller> callers_;
  std::uint64_t last_id_ = 0;
  bool closed_ = false;
};

}  // namespace rondo::engine

#pragma once

// The daemon's side of corosync's libcmap, libcfg, libquorum and libvotequorum. It all runs on one
// thread of the control plane, and learns of the ring only through the token core's QuorumNews.

#include <memory>
#include <stop_token>

#include "engine/hub/client_socket.hpp"
#include "engine/services/host.hpp"

namespace rondo::engine {

class Services {
 public:
  struct NewsSource {
    int descriptor;  // When it is readable, call next() until that gives nothing.
    std::function<std::optional<QuorumNews>()> next;
  };

  Services(ServiceHost host, NodeFacts facts);
  ~Services();

  // On the services' thread. When it returns, every caller has been hung up on.
  void run(const std::stop_token& stop, const NewsSource& news);

  // These are for any thread, and do not wait.
  void adopt(ClientSocket greeted);
  void reloaded(NodeFacts facts);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo::engine

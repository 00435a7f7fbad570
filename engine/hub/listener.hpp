#pragma once

// The control plane's side of the local clients. It accepts connections, checks credentials,
// answers requests, and makes and frees each session's shared memory. All of that may allocate or
// wait, so it is kept off the token core.

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include <rondo/session.hpp>

#include "engine/groups/limits.hpp"
#include "engine/hub/client_socket.hpp"
#include "engine/ipc/handshake.hpp"

namespace rondo::engine {

class Hub;

// Who may connect, besides root and the daemon's own user.
struct Access {
  std::vector<std::uint32_t> uids;
  std::vector<std::uint32_t> gids;
};

struct Request {
  std::string text;
  bool privileged = false;  // From root or the daemon's own user.
};

struct ListenerSettings {
  std::string socket;  // Empty: in-process sessions only.
  Access access;
  std::size_t clients_max = max_clients;      // More has no effect.
  srp::Features features = session_features;  // Offered to clients.
  // All three run inside poll(). What `answer` returns, or the what() of what it throws, goes back
  // to the caller of admin_request(). `adopt` takes over a caller of the services. `warn` must not
  // open a session.
  std::function<std::string(const Request&)> answer;
  std::function<void(ClientSocket)> adopt;
  std::function<void(const std::string& sentence)> warn;
};

struct ClientStatus {
  Member member;
  std::uint32_t uid = 0;
  std::uint64_t unsent_bytes = 0;
  std::uint64_t unread_bytes = 0;
  bool slow = false;
  srp::Capabilities capabilities;  // Its library's release, and the session's features.
};

// Any thread may call it. Destroy it once the token core has stopped using the hub, and before the
// hub.
class Listener {
 public:
  Listener(Hub& hub, ListenerSettings settings);  // Throws, say if another daemon has the socket.
  ~Listener();

  // Call poll(), which never waits, whenever descriptor() is readable.
  int descriptor() const;
  void poll();

  // Opens an in-process session, and gives the client's socket with the answer waiting on it. It
  // waits for neither poll() nor the token core. Throws ConnectError.
  OwnedFd connect(bool cluster_events, srp::Features offered = usual_features);

  // Once the token core has stopped using the hub: ends the sessions that it left, with
  // `daemon_stopped`, refuses new ones, and gives up the socket.
  void shut();

  // A caller may be in either of the two.
  void set_access(Access access);
  void set_granted(Access access);
  std::vector<ClientStatus> clients() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace rondo::engine

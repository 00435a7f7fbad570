#pragma once

#include <array>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <rondo/session.hpp>

#include "apps/rondo/demo/delivery_log.hpp"
#include "apps/rondo/demo/demo_cluster.hpp"
#include "srp/time.hpp"

namespace rondo::demo {

// The application on one node: it sends the text, and keeps a log of what is delivered.
class DemoClient {
 public:
  // What this node knows, from the events that it has received.
  struct Seen {
    std::vector<std::uint32_t> members;  // The nodes in the group's view.
    std::array<bool, network_count> faulty{};

    std::string view() const;
  };
  using Tell = std::function<void(const std::string& news)>;

  // Throws ConnectError. `tell` hears of views and networks as they change.
  DemoClient(const std::string& socket, std::string_view text, Tell tell);

  // Neither waits. Each is true if it did anything.
  bool send();
  bool receive();
  int descriptor() { return session_.descriptor(); }

  // Sending stops at the end of the copy under way.
  void finish_copy() { finishing_ = true; }
  bool finishing() const { return finishing_; }
  bool finished() const { return finishing_ && sent_.copies() > 0 && sent_.between_copies(); }
  // The daemon has gone, as it was meant to.
  void expect_loss() { loss_expected_ = true; }
  bool lost() const { return lost_; }

  std::uint32_t node() const { return session_.self().node; }
  const LineCursor& sent() const { return sent_; }
  const DeliveryLog& log() const { return log_; }
  const Seen& seen() const { return seen_; }
  // Of a sample of the other nodes' messages since the last call, from their send() to here.
  std::vector<Duration> take_latencies() { return std::exchange(latencies_, {}); }

 private:
  void take(const Message& message, Instant now);
  void take(const View& view);
  void take(const RingHealth& health);
  void end(Status status);

  Session session_;
  Tell tell_;
  LineCursor sent_;
  DeliveryLog log_;
  Seen seen_;
  std::vector<Duration> latencies_;
  bool finishing_ = false;
  bool loss_expected_ = false;
  bool lost_ = false;
};

}  // namespace rondo::demo

#pragma once

#include "engine/client/batch_builder.hpp"
#include "engine/client/daemon_link.hpp"
#include "engine/client/delivery_reader.hpp"

namespace rondo::engine {

// Each join is answered once, in order: by such a view, or by a refusal.
inline bool accepts_join(const View& view, Member self) {
  if (view.joined.empty()) return false;
  const Change& change = view.joined.front();
  return same_session(change.member, self) && change.cause == Cause::joined;
}

// The receiving half of a session.
//
// While there is something to receive, a byte is in the socket or on its way. The daemon sends one
// for each wake request, at its next news. A byte is taken out only after the next request has been
// made and nothing has been found since.
class alignas(line_pair) SessionReceiver {
 public:
  SessionReceiver(DaemonLink& link, const SessionOptions& options)
      : link_(link),
        queue_(link.region()),
        batches_(link.self(), options.cluster_events),
        spin_(options.spin) {}

  const Batch& receive(Timeout timeout, std::size_t max_messages);
  void wake() noexcept;
  // From now on the socket is rearmed whenever the queue is found empty. Any thread may call this.
  void watch_descriptor() { watched_.store(true, std::memory_order_relaxed); }
  Position& last_position() { return batches_.last_position(); }

  // For a caller that does its own waiting. Unless rearm() is false because there is news after
  // all, the socket turns readable when there is.
  bool has_news() const;
  bool rearm();

 private:
  Batch& gather(std::size_t max_messages);
  void release_consumed();
  bool over() const;
  void shrink_if_idle();
  void sleep(Timeout timeout);

  DaemonLink& link_;
  DeliveryReader queue_;
  BatchBuilder batches_;
  Timeout spin_;
  LivenessCheck liveness_;
  std::atomic<bool> watched_{false};
  std::atomic<bool> woken_{false};
  OwnedFd alarm_;  // Ends a sleep. A session that never sleeps is spared the descriptor.
  std::atomic<int> alarm_descriptor_{-1};
  std::uint64_t wake_request_ = 1;  // The daemon starts a session with the first one made.
  std::uint64_t bytes_taken_ = 0;
  std::uint64_t room_reported_ = 0;
  std::uint32_t views_taken_ = 0;
  std::uint64_t resume_signalled_ = 0;
  std::uint64_t idle_position_ = 0;  // Where the queue was last found empty.
  std::chrono::nanoseconds idle_since_{};
};

}  // namespace rondo::engine

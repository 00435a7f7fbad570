#pragma once

// The daemon's side of one session: the client's two queues, its socket, and how far behind it is
// in reading. The control plane makes and frees a channel, and in between it belongs to the token
// core.
//
// A reader that falls behind first throttles its groups on every node. If it then takes too long,
// watch_slow_reader() cuts it off. It is never given a stream with a gap. An observer is the
// opposite: it throttles nobody, and is told what it has missed.
//
// A reader that is waiting for its own messages to go would wait for itself. So its queue stretches
// instead, into a reserve that the control plane adds when it is first needed. The reserve also
// takes the news of many departures or arrivals at once, which no throttle can hold back. A
// cluster manager's queue always stretches, and no timeout but slow_reader_timeout applies to it.

#include <vector>

#include "engine/groups/gap_counter.hpp"
#include "engine/hub/client_socket.hpp"
#include "engine/hub/delivery_writer.hpp"
#include "engine/hub/submit_reader.hpp"
#include "engine/ipc/handshake.hpp"
#include "srp/time.hpp"

namespace rondo::engine {

// A reader this far behind throttles its groups, until it is half as far.
inline constexpr std::size_t high_water = std::size_t{2} << 20;
// The same for an observer, which misses messages meanwhile.
inline constexpr std::size_t observer_high_water = std::size_t{8} << 20;

struct ReaderTimeouts {
  Duration stuck = 5s;  // For a slow reader that takes nothing.
  Duration slow{};      // For one that does. Zero: no limit.
};

// With room above the high-water mark for all that the ring can still bring.
Geometry geometry_for(std::size_t payload_max, srp::Features features = {});

class Channel;

// How channels get the hub's attention without calling it.
struct Worklist {
  std::vector<Channel*> touched;  // Their clients may have to be woken.
  bool needs_review = false;      // One of them has fallen behind, grown or been cut off.
};

class Channel final : public Client {
 public:
  Channel(Member member, bool cluster_events, int memory, const Geometry& geometry,
          srp::Features features);

  void take_socket(ClientSocket socket) { socket_ = std::move(socket); }
  const ClientSocket& socket() const { return socket_; }
  Header& header() const { return region_.header; }
  void report_to(Worklist& worklist) { worklist_ = &worklist; }

  const Submission& peek() override;
  void pace(std::size_t bytes) override;
  bool answers_bulk() const override { return answers_due_ > 0; }
  void release() override;
  std::size_t waiting() const override { return submit_.waiting() + (closing_ ? 1 : 0); }
  void settle() override { settle_through(submit_.released()); }
  void set_checkpoint() override { checkpoint_ = submit_.released(); }
  void settle_checkpoint() override { settle_through(checkpoint_); }
  void post(const Notice& notice) override;
  void evict(Cause cause) override;
  void detach() override;

  // True if the client has committed more.
  bool refresh() {
    if (closing_ || !submit_.refresh()) return false;
    if (submit_.damaged()) cut_as_damaged();
    return true;
  }
  void arm_doorbell() { header().doorbell.store(++doorbell_, std::memory_order_relaxed); }
  void disarm_doorbell() { header().doorbell.store(0, std::memory_order_relaxed); }
  void take_doorbell_bytes();
  // Follows a full_fence().
  void wake_client();

  // True once, when it first needs its reserve.
  bool take_reserve_request() {
    const bool wanted = behind_ || memberships_ > max_groups_per_session;
    return elastic_ && wanted && !std::exchange(reserve_requested_, true);
  }
  // Frees the segments that the reader has left, and wakes it to free its own buffers.
  void reclaim();

  // These four are for the control plane, at any time.
  void reserve_added() { has_reserve_.store(true, std::memory_order_release); }
  template <class Visit>
  void for_each_free_segment(const Visit& visit) {
    delivery_.for_each_free_segment(visit);
  }
  // The token core goes on with a copy of what was submitted, which the client cannot reach.
  void unshare_memory() { mapping_.unshare(region_.delivery.data() - mapping_.data()); }
  std::atomic<bool> reclaim_requested{false};

  bool behind() const { return behind_ && !closing_; }
  bool slow() const { return behind() && !observer_; }
  void watch_slow_reader(Instant now, const ReaderTimeouts& timeouts);
  // The bytes that a slow reader has taken, when it is time to report them again.
  std::size_t take_progress(Instant now);

  // Both send what has been committed so far. After close() the client goes on receiving until
  // that is done; after cut() it does not. `fault` is a literal, for the log.
  void close(Status why);
  void cut(Status why, std::string_view fault);
  bool closing() const { return closing_; }
  bool detached() const { return detached_; }
  std::string_view fault() const { return fault_; }

  // The hub's own notes.
  bool parked = false;
  bool watched = false;
  Instant last_active = long_ago;

 private:
  void settle_through(std::uint64_t position);
  void write(const Notice& notice);
  void close_gap();
  void cut_as_damaged() { cut(Status::queue_damaged, "it overwrote its shared queue"); }
  void touch();
  void end_deliveries();
  bool grant_requests();
  bool blocked() const;
  bool lags_beyond(std::size_t mark);
  void take_own_pid();

  ClientSocket socket_;
  SharedMapping mapping_;
  Region region_;
  SubmitReader submit_;
  DeliveryWriter delivery_;
  Worklist* worklist_ = nullptr;
  bool touched_ = false;
  bool news_ = false;

  std::uint64_t doorbell_ = 0;
  std::uint64_t wake_answered_ = 0;
  std::uint64_t room_granted_ = 0;
  std::uint64_t flush_granted_ = 0;
  std::uint64_t settled_ = 0;
  std::uint64_t checkpoint_ = 0;
  std::uint32_t progress_ = 0;
  bool pacing_ = false;  // The submission that is being sent.
  bool paced_ = false;   // The last one.

  std::size_t memberships_ = 0;

  const bool elastic_;
  const bool states_pid_;
  const bool observer_;
  const std::size_t high_water_;
  bool reserve_requested_ = false;
  std::atomic<bool> has_reserve_{false};
  bool behind_ = false;
  Instant behind_since_ = never;
  Instant stuck_since_ = never;
  std::uint32_t views_taken_ = 0;
  std::uint64_t reported_ = 0;  // A value of `consumed`.
  Instant reported_at_ = long_ago;
  GapCounter gaps_;
  // An observer never slows a sender, so neither may the few messages that it sends for each
  // record of bulk.
  std::size_t answers_due_ = 0;

  bool closing_ = false;
  bool ended_ = false;
  bool detached_ = false;
  std::string_view fault_;
  Submission end_{.kind = Submission::Kind::end};
};

}  // namespace rondo::engine

#pragma once

#include <mutex>
#include <set>

#include "engine/client/send_lock.hpp"
#include "engine/client/session_settings.hpp"
#include "engine/client/submit_writer.hpp"

namespace rondo::engine {

// The sending half of a session. Any thread may call it.
class alignas(line_pair) SessionSender {
 public:
  SessionSender(DaemonLink& link, const SessionSettings& settings);

  Status join(std::string_view group);
  Status leave(std::string_view group);
  Status send(std::string_view group, Bytes payload, Guarantee guarantee);
  Status claim(std::string_view group, std::size_t size, MutableBytes& buffer, Guarantee guarantee);
  Status commit(std::size_t size);
  Status wait_for_room(Timeout timeout);
  Status flush(Timeout timeout);

  // For the receiving half: the daemon has answered the oldest join of `group`.
  void answered(std::string_view group, bool refused);

  // For a session that reconnects.
  bool is_in(std::string_view group) const;
  std::vector<std::string> groups() const;
  bool has_own_claim() const { return lock_.has_own_claim(); }
  bool has_open_claim() const { return lock_.has_open_claim(); }

 private:
  using Turn = std::unique_lock<SendLock>;

  Status admit(const Turn& turn, std::string_view group);
  Status send_by_claim(std::string_view group, Bytes payload, Guarantee guarantee);
  Status reserve(std::string_view group, std::size_t size, MutableBytes& buffer,
                 Guarantee guarantee);
  Status after_commit();
  Status end_as_misused();
  Status refuse(Status why);
  template <class Reached>
  Status await(Timeout timeout, const Reached& reached);
  void check_liveness();
  bool lacks_quorum() const;

  DaemonLink& link_;
  bool require_quorum_;
  Timeout spin_;
  LivenessCheck liveness_;

  SendLock lock_;  // Guards the next two.
  SubmitWriter queue_;
  std::uint64_t doorbell_answered_ = 0;

  // Behind groups_mutex(). They lack what a forked process has done, so once one has sent, every
  // join and leave goes to the daemon, which ignores those that change nothing.
  std::set<std::string, std::less<>> groups_;  // As they will be, unless a join is refused.
  std::multiset<std::string, std::less<>> unanswered_;
};

}  // namespace rondo::engine

#pragma once

// The sending half of a session that reconnects, and the steps by which it gets a new connection.
//
// It has no thread of its own. Any call that finds the connection gone takes the next step that
// needs no waiting: it sees the old connection out, greets the daemon, takes its answer, and joins
// the groups again. Only then may the program send, so its calls keep their order.

#include <memory>
#include <mutex>

#include "engine/client/connection.hpp"
#include "engine/client/loss_reports.hpp"

namespace rondo::engine {

class Reconnector {
 public:
  static constexpr std::chrono::milliseconds retry_interval{20};

  explicit Reconnector(const SessionSettings& settings);  // Throws ConnectError.

  static bool reconnects_after(Status end) {
    return end == Status::daemon_lost || end == Status::daemon_stopped || end == Status::too_slow;
  }

  // Any thread may make any call.
  Member self();
  bool quorate();
  Status join(std::string_view group);
  Status leave(std::string_view group);
  Status send(std::string_view group, Bytes payload, Guarantee guarantee);
  Status claim(std::string_view group, std::size_t size, MutableBytes& buffer, Guarantee guarantee);
  Status commit(std::size_t size);
  Status wait_for_room(Timeout timeout);
  Status flush(Timeout timeout);
  void disconnect();

  // For the receiving half. The connection is null until there is a newer one, and lasts until the
  // next is given.
  Connection* next_to_read();
  void finish_reading();
  // Takes the next step. Gives `ok` once the program may send, `full` until then, and a final
  // status if it has given up.
  Status advance();
  bool goes_on_after(Status status) const { return reconnects_after(status) && !gave_up_; }
  bool usable() const { return usable_.load() != nullptr; }
  // True once after each loss, which ends any request for room that the daemon had.
  bool take_room_request() { return room_requested_.load() && room_requested_.exchange(false); }

 private:
  using Connections = std::vector<std::shared_ptr<Connection>>;

  template <class Call>
  std::optional<Status> on_connection(const Call& call);
  template <class Call>
  Status send_with(const Call& call);
  Status change_membership(std::string_view group, bool join);
  Status outcome_of_send(Status status);

  // These need the mutex.
  bool give_up_old_claim();
  Status take_step();
  bool see_out();
  bool awaits_reader() const;
  void connect();
  void rejoin();

  const SessionSettings settings_;
  // A thread that uses the connection counts itself first. So once this is null and the count is
  // zero, only the receiver and open claims still need it.
  std::atomic<Connection*> usable_{nullptr};
  std::atomic<unsigned> users_{0};
  std::atomic<bool> has_old_claims_{false};
  std::atomic<bool> room_requested_{false};
  std::atomic<bool> gave_up_{false};
  LossReports losses_;

  std::mutex mutex_;  // Guards the rest.
  std::shared_ptr<Connection> latest_;
  bool seen_out_ = false;
  bool sent_on_latest_ = true;  // The program has been allowed to.
  std::shared_ptr<Connection> reading_;
  bool read_to_end_ = false;
  // Earlier connections whose memory the program may still write to. A claim in the second kind has
  // no known owner, so it stays until the session ends.
  Connections with_claims_;
  Connections with_stray_claims_;
  std::vector<std::string> to_rejoin_;
  OwnedFd greeted_;
  std::chrono::nanoseconds next_attempt_{};
};

}  // namespace rondo::engine

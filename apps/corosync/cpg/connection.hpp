#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>

#include <rondo/session.hpp>

#include "apps/corosync/cpg/translator.hpp"

namespace rondo::cpg {

// What a CPG handle stands for. Any thread may call anything, from inside a callback too.
class Connection {
 public:
  Connection(const cpg_model_v1_data_t& model, void* first_context);

  // What stands in the way of this process joining `group` through another handle, or CS_OK.
  cs_error_t obstacle_to(std::string_view group);
  cs_error_t join(std::string_view group);
  cs_error_t leave(std::string_view group);
  // CS_ERR_NOT_EXIST without a group.
  cs_error_t send(cpg_guarantee_t guarantee, std::span<const iovec> pieces);

  cs_error_t dispatch(cpg_handle_t handle, cs_dispatch_flags_t mode);
  int descriptor();

  void finalize();
  // Its departure has been delivered, or its daemon is no more.
  bool gone();

  const std::string& socket() const { return socket_; }
  std::uint32_t node() const { return session_.self().node; }

  std::atomic<void*> context;

 private:
  // Empty with CS_OK: the time ran out.
  struct Next {
    cs_error_t error = CS_OK;
    bool message = false;
    std::unique_ptr<Translator::Change> change;  // Rare, and too large to clear for each message.

    bool empty() const { return !message && !change; }
  };

  Next next(Timeout timeout, Deliver& message);
  bool look_ahead(Timeout timeout);
  void call(cpg_handle_t handle, Next& due, Deliver& message) const;
  cs_error_t dispatch_as(cpg_handle_t handle, cs_dispatch_flags_t mode);
  cs_error_t dispatch_one(cpg_handle_t handle, bool wait);
  bool hung_up(Timeout timeout);
  bool inherited() const;

  const cpg_model_v1_data_t model_;
  const std::string socket_;
  std::atomic<pid_t> owner_;
  Session session_;
  std::atomic<bool> finalized_{false};
  std::atomic<bool> broken_{false};
  std::atomic<bool> polled_{false};  // The program has asked for the descriptor.

  std::mutex send_mutex_;
  std::optional<std::string> group_;
  std::size_t unanswered_joins_ = 0;
  std::set<std::string, std::less<>> leaving_;  // Leaves that may not have been delivered yet.

  // Never held during a callback.
  std::mutex receive_mutex_;
  Translator translator_;
  const Message* message_ = nullptr;  // Received and not yet dispatched.
  cs_error_t failure_ = CS_OK;        // Likewise.
};

}  // namespace rondo::cpg

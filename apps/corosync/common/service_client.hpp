#pragma once

// The connection behind a handle of libcmap, libcfg, libquorum or libvotequorum. Any thread may
// call anything, from inside a callback too. A lost daemon is a ConnectError.

#include <atomic>
#include <functional>
#include <mutex>

#include <corosync/corotypes.h>
#include <sys/types.h>

#include "engine/ipc/services.hpp"
#include "engine/ipc/system.hpp"

namespace rondo::corosync {

using engine::Call;
using engine::FieldReader;
using engine::ServiceEvent;

struct Reply {
  bool ok() const { return error == CS_OK; }
  FieldReader fields() const& { return FieldReader{results}; }
  FieldReader fields() const&& = delete;

  cs_error_t error = CS_OK;
  std::string results;
};

class ServiceClient {
 public:
  using OnEvent = std::function<void(ServiceEvent kind, FieldReader fields)>;

  ServiceClient();

  template <class... Arguments>
  Reply call(Call what, const Arguments&... arguments) {
    return exchange(engine::pack(what, arguments...));
  }
  cs_error_t dispatch(cs_dispatch_flags_t mode, const OnEvent& on_event);
  int descriptor() const { return events_.get(); }
  // Ends a dispatch that waits.
  void finalize();

  std::atomic<void*> context{nullptr};

 private:
  Reply exchange(const std::string& request);
  std::string next_event(bool wait) const;

  const pid_t owner_;
  std::mutex call_mutex_;
  engine::OwnedFd calls_;
  engine::OwnedFd events_;
  std::atomic<bool> finalized_{false};
};

}  // namespace rondo::corosync

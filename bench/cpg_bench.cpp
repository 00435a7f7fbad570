// `rondo bench` as a libcpg program, so that one binary measures corosync and, under `rondo exec`,
// Rondo.

#include <array>
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <thread>
#include <utility>

#include <corosync/cpg.h>
#include <poll.h>
#include <unistd.h>

#include "apps/rondo/bench/suite.hpp"

namespace rondo::bench {
namespace {

void check(cs_error_t error, const char* call) {
  if (error == CS_OK) return;
  throw std::runtime_error(std::string(call) + " failed with error " + std::to_string(error) + ".");
}

// corosync says TRY_AGAIN while its ring forms.
template <class Call>
void persist(const char* name, Call call) {
  const Instant deadline = Clock::now() + wait_step;
  cs_error_t error = CS_OK;
  while ((error = call()) == CS_ERR_TRY_AGAIN && Clock::now() < deadline) {
    std::this_thread::sleep_for(10ms);
  }
  check(error, name);
}

class CpgTransport final : public Transport {
 public:
  CpgTransport() {
    cpg_callbacks_t callbacks{on_deliver, on_confchg};
    persist("cpg_initialize", [&] { return cpg_initialize(&handle_, &callbacks); });
    persist("cpg_local_get", [&] { return cpg_local_get(handle_, &node_); });
    cpg_name name{.length = static_cast<std::uint32_t>(std::strlen(group_name))};
    std::memcpy(name.value, group_name, name.length);
    persist("cpg_join", [&] { return cpg_join(handle_, &name); });
  }
  CpgTransport(const CpgTransport&) = delete;
  CpgTransport& operator=(const CpgTransport&) = delete;
  ~CpgTransport() override { cpg_finalize(handle_); }

  Peer self() const override { return {node_, static_cast<std::uint32_t>(::getpid())}; }

  bool send(Bytes head, Bytes body) override {
    const std::array<iovec, 2> pieces{{{const_cast<std::byte*>(head.data()), head.size()},
                                       {const_cast<std::byte*>(body.data()), body.size()}}};
    const cs_error_t error =
        cpg_mcast_joined(handle_, CPG_TYPE_AGREED, pieces.data(), body.empty() ? 1 : 2);
    if (error == CS_ERR_TRY_AGAIN) return false;
    check(error, "cpg_mcast_joined");
    return true;
  }

  // A dispatch cannot time out, so whoever starts this program must bound its life.
  void receive(Listener& listener, Duration timeout) override {
    dispatching.listener = &listener;
    if (timeout >= wait_step) {
      dispatch(CS_DISPATCH_ONE);
    } else if (timeout > Duration{}) {
      wait(timeout);
    }
    dispatch(CS_DISPATCH_ALL);
  }

 private:
  // Not the handle's context, whose look-up would be measured with each message.
  static inline struct {
    Listener* listener;
    std::exception_ptr failure;
  } dispatching{};

  // An exception must not cross the C library.
  template <class Call>
  static void tell(Call call) {
    if (dispatching.failure) return;
    try {
      call(*dispatching.listener);
    } catch (...) {
      dispatching.failure = std::current_exception();
    }
  }

  static void on_deliver(cpg_handle_t /*handle*/, const cpg_name* /*group*/, std::uint32_t node,
                         std::uint32_t pid, void* data, std::size_t size) {
    tell([&](Listener& to) { to.on_message({node, pid}, {static_cast<std::byte*>(data), size}); });
  }

  static void on_confchg(cpg_handle_t /*handle*/, const cpg_name* /*group*/,
                         const cpg_address* members, std::size_t count, const cpg_address* /*left*/,
                         std::size_t /*lefts*/, const cpg_address* /*joined*/,
                         std::size_t /*joins*/) {
    tell([&](Listener& to) {
      std::vector<Peer> peers;
      for (const cpg_address& each : std::span{members, count}) {
        peers.push_back({each.nodeid, each.pid});
      }
      to.on_members(peers);
    });
  }

  void dispatch(cs_dispatch_flags_t mode) const {
    const cs_error_t error = cpg_dispatch(handle_, mode);
    if (dispatching.failure) std::rethrow_exception(dispatching.failure);
    if (error != CS_ERR_TRY_AGAIN) check(error, "cpg_dispatch");
  }

  void wait(Duration timeout) {
    if (descriptor_ < 0) check(cpg_fd_get(handle_, &descriptor_), "cpg_fd_get");
    pollfd watched{descriptor_, POLLIN, 0};
    const timespec limit{timeout / 1s, (timeout % 1s).count()};
    ::ppoll(&watched, 1, &limit, nullptr);
  }

  cpg_handle_t handle_ = 0;
  unsigned node_ = 0;
  int descriptor_ = -1;
};

}  // namespace
}  // namespace rondo::bench

int main(int argc, char** argv) try {
  rondo::bench::Suite suite;
  const auto declare = [&](rondo::cli::Arguments& arguments) { suite.declare(arguments); };
  const auto run = [&] {
    suite.plan();
    rondo::bench::CpgTransport transport;
    suite.run(transport, 2);
    return 0;
  };
  return rondo::cli::run({"cpg_bench", "Measure a cluster through libcpg.", declare, run}, argc,
                         argv);
} catch (const std::exception& error) {
  std::fprintf(stderr, "cpg_bench: %s\n", error.what());
  return 1;
}

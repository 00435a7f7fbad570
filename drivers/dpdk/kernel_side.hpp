#pragma once

#include <vector>

#include "drivers/device.hpp"
#include "drivers/device_name.hpp"
#include "drivers/host/close_on_fork.hpp"
#include "drivers/host/descriptor.hpp"
#include "drivers/host/interface.hpp"
#include "drivers/ip/stack.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers {

// The kernel interface under a net_af_packet or net_af_xdp device. DPDK would change its flags and
// MTU for good; everything here lasts only as long as our sockets do.
class KernelSide {
 public:
  // Throws std::runtime_error if the interface will not serve.
  KernelSide(const PortSettings& settings, const DeviceName& device);

  const Interface& interface() const { return interface_; }
  void describe(ip::Attachment& attachment) const;
  // As they are now.
  std::vector<Route> routes() const;
  // Why the device no longer fits the interface, if it does not.
  std::optional<std::string> outdated(const HostCheck& check) const;

  // DPDK keeps its socket to itself, so we look for the one that appears between these two calls.
  // If that is in doubt there is no socket(), and the port can only be polled.
  void before_start();
  void after_start();
  void before_close() { socket_guard_ = {}; }
  int socket() const { return socket_; }

  // These two are for one thread, which need not be the port's.
  bool link_up();
  std::uint64_t overruns();

 private:
  bool kernel_has_address() const;
  bool shares_address() const { return port_holder_.get() >= 0; }
  std::vector<int> sockets_on_interface() const;
  void accept_multicast(Ipv4 group);

  Interface interface_;
  Endpoint local_;
  bool af_packet_;
  std::uint16_t group_port_;
  Descriptor control_;
  Descriptor port_holder_;  // Open if the kernel has our address on this interface.
  CloseOnFork port_guard_;
  std::vector<int> earlier_sockets_;
  int socket_ = -1;  // DPDK's.
  CloseOnFork socket_guard_;
  std::uint64_t overruns_ = 0;
};

// Gives a net_af_packet device queues that suit `mtu`, unless it names sizes of its own.
// Returns the size of their slots.
std::size_t size_packet_queues(DeviceName& device, unsigned mtu);

}  // namespace rondo::drivers

#pragma once

#include <atomic>
#include <string>

#include "drivers/dpdk/device_plan.hpp"
#include "drivers/dpdk/eal.hpp"
#include "drivers/settings.hpp"

struct rte_mempool;
struct rte_eth_dev_info;

namespace rondo::drivers {

// One queue each way on a DPDK port, and their buffers. It undoes what it did and no more: a port
// that the host program had probed or started stays so.
class Ethdev {
 public:
  static constexpr std::uint16_t burst = 64;  // Vector receive paths need a multiple of 8.

  Ethdev(const PortSettings& settings, DevicePlan plan);
  ~Ethdev();
  Ethdev(const Ethdev&) = delete;
  Ethdev& operator=(const Ethdev&) = delete;

  std::uint16_t id() const { return id_; }
  const std::string& description() const { return plan_.description; }
  ip::Attachment attachment() const;
  const std::optional<KernelSide>& kernel_side() const { return plan_.kernel; }
  bool is_hardware() const { return plan_.device && plan_.device->is_hardware(); }
  // Its driver has said so. Only a new Ethdev can use the port again.
  bool was_reset() const { return reset_; }
  int wait_fd() const { return plan_.kernel ? plan_.kernel->socket() : -1; }

  // It has a buffer for every descriptor and for a full backlog, so sending cannot starve
  // receiving.
  rte_mempool* pool() const { return pool_; }
  // Only for a device that has copied a frame by the time it takes it. These `burst` mbufs may
  // point at anyone's memory.
  rte_mempool* pointer_pool() const { return pointer_pool_; }
  std::size_t backlog_max() const { return plan_.kernel || copies_frames() ? 1024 : 2048; }
  // How much of the backlog a sender should fill. On a memif the processor does all the copying,
  // and a burst of more bytes than its cache holds only makes that slower.
  std::size_t room_max() const {
    return plan_.memif ? (std::size_t{320} << 10) / plan_.buffer_size : backlog_max();
  }
  // Frames that the device gives or gets at a time. A memif copies them, so its bursts are small
  // enough to stay in the first-level cache.
  std::uint16_t receive_burst() const { return plan_.memif ? 16 : burst; }
  std::size_t transmit_burst() const {
    return plan_.memif ? (std::size_t{32} << 10) / plan_.buffer_size : burst;
  }

  // The rest may block, and are for one thread other than the EAL's interrupt thread.
  bool link_up();
  std::uint64_t overruns();
  std::uint64_t failed_allocations() const;
  // A memif finds a new peer only by starting again. Call this while the link is down and the
  // queues are left alone.
  void reconnect(Time now);

 private:
  bool copies_frames() const {
    return plan_.is(DeviceKind::af_packet) || plan_.is(DeviceKind::memif);
  }
  bool memif_client() const { return plan_.memif && !plan_.memif->server(); }

  void open(const PortSettings& settings);
  void adopt(const PortSettings& settings, const rte_eth_dev_info& info);
  void configure(const PortSettings& settings, const rte_eth_dev_info& info,
                 const ErrorCapture& error_capture);
  int start(Time now);
  void set_listening_for_resets(bool listening);
  void accept_vlan(std::uint16_t vlan);
  bool reports_link() const;
  void create_pool(unsigned descriptors);
  void accept_multicast(Ipv4 group);
  void close();
  void release();

  DevicePlan plan_;
  std::uint16_t id_ = 0;
  rte_mempool* pool_ = nullptr;
  rte_mempool* pointer_pool_ = nullptr;
  bool probed_ = false;
  bool configured_ = false;
  bool started_ = false;
  std::atomic<bool> reset_ = false;
  Time reconnect_at_;
};

}  // namespace rondo::drivers

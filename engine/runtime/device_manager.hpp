#pragma once

#include <mutex>
#include <optional>
#include <thread>

#include "drivers/host/netlink.hpp"
#include "engine/runtime/event_fd.hpp"
#include "engine/runtime/ports.hpp"
#include "engine/telemetry/log.hpp"
#include "engine/telemetry/report.hpp"

namespace rondo::engine {

// A thread that keeps a working device in the slot of each network. It looks whenever the kernel
// reports a change, and every second. A device that cannot be opened is tried again for ever, and
// meanwhile its network is faulty.
//
// Every device is opened on this thread, so DPDK's own threads inherit the control plane's CPUs.
class DeviceManager {
 public:
  struct Wanted {
    drivers::Settings settings;
    Duration silence_max;  // As in drivers::HostCheck.
  };

  // Throws if no device opens, and the reason is none that time can mend.
  DeviceManager(const PerNetwork<drivers::DeviceSlot*>& slots, Wanted wanted, Log& log,
                const std::vector<unsigned>& cpus);

  // Closes every device, once no other thread uses the slots. The statuses stay as they were.
  void stop();

  // Any thread may call these.
  void want(Wanted wanted);
  // Logs what has happened so far. Call it once the node has started; later it is done as things
  // happen.
  void log_news();
  DeviceStatus status(std::size_t network) const;

 private:
  struct Network {
    drivers::DeviceSlot* slot = nullptr;
    drivers::PortSettings opened_with;
    bool closing = false;
  };

  void open_first();
  void run(const std::stop_token& stop);
  void look(const Wanted& wanted, std::size_t number, const drivers::HostCheck& check);
  void open(const drivers::Settings& settings, const drivers::PortSettings& port);
  void note_problem(std::size_t number, const std::string& problem);

  Log& log_;
  PerNetwork<Network> networks_;
  drivers::NetlinkWatch netlink_;
  EventFd doorbell_;

  mutable std::mutex mutex_;  // Guards the next three.
  Wanted wanted_;
  PerNetwork<DeviceStatus> statuses_;
  std::vector<std::pair<LogLevel, std::string>> news_;

  std::jthread thread_;
};

}  // namespace rondo::engine

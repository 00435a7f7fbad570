#include "drivers/dpdk/dpdk_port.hpp"

#include <set>

#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "drivers/dpdk/link_watch.hpp"
#include "drivers/dpdk/transmit_queue.hpp"
#include "drivers/error.hpp"
#include "drivers/ip/stack.hpp"

namespace rondo::drivers {
namespace {

class DpdkPort final : public Port {
 public:
  DpdkPort(const PortSettings& settings, DevicePlan plan)
      : datagram_max_(settings.datagram_max()),
        device_(settings, std::move(plan)),
        queue_(device_, counters_),
        stack_(settings, device_.attachment(), queue_, counters_),
        watch_(device_) {
    follow_link();
  }

  ~DpdkPort() override { free_received(); }

  std::span<const Datagram> receive() override {
    free_received();
    // A socket is drained even so, or it would keep its owner awake.
    if (!link_up_ && wait_fd() < 0) return {};
    received_count_ = rte_eth_rx_burst(device_.id(), 0, received_.data(), Ethdev::burst);
    if (received_count_ == 0) return {};

    const bool was_empty = queue_.empty();
    std::size_t count = 0;
    for (rte_mbuf* frame : std::span(received_).first(received_count_)) {
      if (const auto datagram = open_frame(frame)) datagrams_[count++] = *datagram;
    }
    if (was_empty) queue_.flush();  // Any answers.
    return std::span(datagrams_).first(count);
  }

  void send(std::span<const Endpoint> destinations, std::span<const std::byte> payload) override {
    counters_.count_sent(destinations.size(), payload.size());
    if (!link_up_ || payload.size() > datagram_max_ || destinations.size() > destinations_max) {
      counters_.tx_dropped += destinations.size();
      return;
    }
    for (const Endpoint& destination : destinations) stack_.send(destination, payload);
  }

  void flush() override { queue_.flush(); }

  void maintain(Time now) override {
    follow_link();
    if (!link_up_) return;
    stack_.maintain(now);
    queue_.flush();
    if (now < next_expiry_) return;
    next_expiry_ = now + backlog_timeout;
    queue_.expire_backlog();
  }

  bool link_up() const override { return link_up_; }
  int wait_fd() const override { return device_.wait_fd(); }
  // More may lie behind a full burst, even one that held nothing for us.
  bool prepare_wait() override { return queue_.empty() && received_count_ < Ethdev::burst; }

  PortCounters counters() const override {
    PortCounters totals = counters_;
    totals.rx_overruns += watch_.overruns();
    totals.pool_exhausted += watch_.failed_allocations();
    return totals;
  }

  const std::string& description() const override { return device_.description(); }

 private:
  void follow_link() {
    if (watch_.check() == link_up_) return;
    link_up_ = !link_up_;
    queue_.set_open(link_up_);
    if (link_up_) {
      stack_.link_came_up();
    } else {
      ++counters_.link_downs;
    }
  }

  std::optional<Datagram> open_frame(rte_mbuf* frame) {
    // Some NICs spread a jumbo frame over buffers although one would hold it.
    if (rte_pktmbuf_linearize(frame) != 0) {
      ++counters_.rx_oversized;
      return std::nullopt;
    }
    const bool stripped = (frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0;
    const ip::Octets bytes(rte_pktmbuf_mtod(frame, const std::byte*), frame->data_len);
    return stack_.receive(bytes, stripped ? frame->vlan_tci : 0);
  }

  void free_received() {
    if (received_count_ != 0)
      rte_pktmbuf_free_bulk(received_.data(), std::exchange(received_count_, 0));
  }

  std::size_t datagram_max_;
  PortCounters counters_;
  Ethdev device_;
  TransmitQueue queue_;
  ip::Stack stack_;
  LinkWatch watch_;
  bool link_up_ = false;
  Time next_expiry_;
  std::array<rte_mbuf*, Ethdev::burst> received_{};
  unsigned received_count_ = 0;
  std::array<Datagram, Ethdev::burst> datagrams_;
};

}  // namespace

std::vector<std::unique_ptr<Port>> open_dpdk_ports(const Settings& settings) {
  std::vector<DevicePlan> plans;
  std::set<int> interfaces;
  for (const PortSettings& port : settings.ports) {
    if (port.port_id && !eal_running()) refuse("A DPDK port id is given, but no EAL is running.");
    const DevicePlan& plan = plans.emplace_back(port);
    // The kernel would share each network's frames out between the two devices.
    if (plan.kernel && !interfaces.insert(plan.kernel->interface().index).second) {
      refuse("Two rings are on the interface " + plan.kernel->interface().name +
             ", which the dpdk driver does not support; use the kernel driver.");
    }
  }
  start_eal(settings);
  std::vector<std::unique_ptr<Port>> ports;
  ports.reserve(plans.size());
  for (std::size_t network = 0; network < plans.size(); ++network) {
    ports.push_back(std::make_unique<DpdkPort>(settings.ports[network], std::move(plans[network])));
  }
  return ports;
}

}  // namespace rondo::drivers

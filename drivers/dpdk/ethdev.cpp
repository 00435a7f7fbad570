#include "drivers/dpdk/ethdev.hpp"

#include <algorithm>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_mbuf.h>

#include "drivers/dpdk/pool.hpp"
#include "drivers/error.hpp"

namespace rondo::drivers {
namespace {

using namespace std::chrono_literals;

std::optional<std::uint16_t> port_of_device(const std::string& name) {
  for (std::uint16_t id = 0; id < RTE_MAX_ETHPORTS; ++id) {
    rte_eth_dev_info info{};
    if (rte_eth_dev_is_valid_port(id) == 0 || rte_eth_dev_info_get(id, &info) != 0) continue;
    if (info.device != nullptr && name == rte_dev_name(info.device)) return id;
  }
  return std::nullopt;
}

bool has_queues(std::uint16_t id) {
  rte_eth_dev_info info{};
  return rte_eth_dev_info_get(id, &info) == 0 && (info.nb_rx_queues > 0 || info.nb_tx_queues > 0);
}

rte_ether_addr ether_address(const ip::Mac& mac) {
  rte_ether_addr address{};
  std::copy(mac.begin(), mac.end(), address.addr_bytes);
  return address;
}

}  // namespace

Ethdev::Ethdev(const PortSettings& settings, DevicePlan plan) : plan_(std::move(plan)) {
  try {
    open(settings);
  } catch (...) {
    close();
    throw;
  }
}

Ethdev::~Ethdev() { close(); }

void Ethdev::open(const PortSettings& settings) {
  const ErrorCapture error_capture;
  if (plan_.kernel) plan_.kernel->before_start();
  if (settings.port_id) {
    id_ = *settings.port_id;
  } else {
    find_or_probe(error_capture);
  }
  rte_eth_dev_info info{};
  if (rte_eth_dev_is_valid_port(id_) == 0 || rte_eth_dev_info_get(id_, &info) != 0) {
    refuse("There is no " + description() + ".");
  }
  if (!plan_.kernel) plan_.description += std::string(" (") + info.driver_name + ")";

  if (settings.port_id && info.nb_rx_queues > 0) {
    std::uint16_t mtu = 0;
    if (rte_eth_dev_get_mtu(id_, &mtu) == 0 && mtu < settings.mtu) {
      refuse(description() + " has an MTU of " + std::to_string(mtu) + ", below netmtu.");
    }
    create_pool(std::min<unsigned>(info.tx_desc_lim.nb_max, 4096));
  } else {
    configure(settings, info, error_capture);
    const int result = start(std::chrono::steady_clock::now());
    // A memif client's server may be yet to come.
    if (!started_ && !memif_client()) error_capture.raise("Cannot start " + description(), result);
  }

  if (plan_.kernel) {
    plan_.kernel->after_start();
  } else if (settings.group && settings.group->is_multicast()) {
    accept_multicast(settings.group->ipv4_address());
  }
}

void Ethdev::find_or_probe(const ErrorCapture& error_capture) {
  const DeviceName& device = *plan_.device;
  auto found = port_of_device(device.name());
  // The EAL probes PCI devices as it starts, so only queues show that one has an owner.
  if (found && (!plan_.is(DeviceKind::pci) || has_queues(*found))) {
    refuse("The device " + device.name() + " is already in use in this process.");
  }
  if (!found) {
    const int result = rte_dev_probe(device.text().c_str());
    found = port_of_device(device.name());
    if (!found)
      error_capture.raise("DPDK cannot open the device " + device.text(),
                          result == 0 ? ENODEV : result);
  }
  id_ = *found;
  probed_ = true;
}

void Ethdev::configure(const PortSettings& settings, const rte_eth_dev_info& info,
                       const ErrorCapture& error_capture) {
  const auto check = [&](int result) {
    if (result != 0) error_capture.raise("Cannot configure " + description(), result);
  };
  // No offload is asked for: our headers are cheap, and every device takes plain frames.
  rte_eth_conf config{};
  // Devices that copy frames claim an MTU of 1500, and carry whatever fits their buffers.
  if (!copies_frames()) {
    if (settings.mtu > info.max_mtu) {
      refuse(description() + " takes an MTU of at most " + std::to_string(info.max_mtu) +
             ", below netmtu.");
    }
    config.rxmode.mtu =
        std::max<unsigned>(settings.mtu, std::min<unsigned>(RTE_ETHER_MTU, info.max_mtu));
  }
  check(rte_eth_dev_configure(id_, 1, 1, &config));
  configured_ = true;

  std::uint16_t rx_descriptors = 2048;
  std::uint16_t tx_descriptors = plan_.is(DeviceKind::af_xdp) ? 2048 : 1024;  // Fixed in af_xdp.
  check(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &rx_descriptors, &tx_descriptors));
  create_pool(copies_frames() ? 0 : rx_descriptors + tx_descriptors);
  const auto socket = static_cast<unsigned>(pool_->socket_id);
  check(rte_eth_rx_queue_setup(id_, 0, rx_descriptors, socket, nullptr, pool_));
  check(rte_eth_tx_queue_setup(id_, 0, tx_descriptors, socket, nullptr));
}

void Ethdev::create_pool(unsigned descriptors) {
  const PoolShape shape{.name = "rondo" + std::to_string(id_),
                        .count = static_cast<unsigned>(descriptors + backlog_max()) + 4 * burst,
                        .buffer_size = plan_.buffer_size,
                        .numa_node = rte_eth_dev_socket_id(id_),
                        .page_each = plan_.is(DeviceKind::af_xdp),
                        .last_in_first_out = copies_frames()};
  pool_ = obtain_pool(shape, description());
}

// From the narrowest filter to the widest. A virtual device that has none passes everything.
void Ethdev::accept_multicast(Ipv4 group) {
  std::array wanted{ether_address(ip::multicast_mac(group)),
                    ether_address(ip::multicast_mac(ip::all_hosts))};
  // Setting the list would discard the host's own.
  if (configured_ && rte_eth_dev_set_mc_addr_list(id_, wanted.data(), wanted.size()) == 0) return;
  if (rte_eth_allmulticast_enable(id_) == 0 || rte_eth_promiscuous_enable(id_) == 0) return;
  if (plan_.is(DeviceKind::pci)) {
    refuse(description() + " cannot receive multicast; use `transport: udpu`.");
  }
}

// The interrupt thread frees a memif's connection when its peer leaves, and takes no lock to do so.
void Ethdev::close() {
  if (plan_.is(DeviceKind::memif)) {
    on_interrupt_thread([this] { release(); });
  } else {
    release();
  }
}

void Ethdev::release() {
  if (configured_ && started_) rte_eth_dev_stop(id_);
  // The host's port stays open, and may still hold buffers of our pool.
  if (!probed_) return;
  rte_eth_dev_info info{};
  const bool known = rte_eth_dev_info_get(id_, &info) == 0;
  rte_eth_dev_close(id_);
  if (known) rte_dev_remove(info.device);
  rte_mempool_free(pool_);
}

ip::Attachment Ethdev::attachment() const {
  rte_ether_addr address{};
  rte_eth_macaddr_get(id_, &address);
  ip::Attachment attachment;
  std::copy_n(address.addr_bytes, attachment.mac.size(), attachment.mac.begin());
  if (plan_.kernel) plan_.kernel->describe(attachment);
  return attachment;
}

bool Ethdev::link_up() {
  if (plan_.kernel) return plan_.kernel->link_up();
  if (configured_ && !started_) return false;
  rte_eth_link link{};
  const int result = rte_eth_link_get_nowait(id_, &link);
  const bool up = result == -ENOTSUP || (result == 0 && link.link_status == RTE_ETH_LINK_UP);
  if (!up || !plan_.memif) return up;
  plan_.memif->take_connection();
  return !plan_.memif->peer_left();
}

std::uint64_t Ethdev::overruns() {
  if (plan_.is(DeviceKind::af_packet)) return plan_.kernel->overruns();
  rte_eth_stats stats{};
  return rte_eth_stats_get(id_, &stats) == 0 ? stats.imissed : 0;
}

std::uint64_t Ethdev::failed_allocations() const {
  rte_eth_stats stats{};
  return !copies_frames() && rte_eth_stats_get(id_, &stats) == 0 ? stats.rx_nombuf : 0;
}

void Ethdev::reconnect(Time now) {
  if (!plan_.memif) return;
  // A server waits for its client. A client tries again if its handshake has come to nothing.
  const bool due = now >= reconnect_at_ && (memif_client() || !started_);
  if (!due && !plan_.memif->peer_left()) return;
  if (started_) rte_eth_dev_stop(id_);
  plan_.memif->drop_connection();
  start(now);
}

int Ethdev::start(Time now) {
  const int result = rte_eth_dev_start(id_);
  started_ = result == 0;
  reconnect_at_ = now + (started_ ? 1000ms : 50ms);
  return result;
}

}  // namespace rondo::drivers

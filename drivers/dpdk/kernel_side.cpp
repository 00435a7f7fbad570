#include "drivers/dpdk/kernel_side.hpp"

#include <algorithm>
#include <bit>
#include <cstdlib>

#include <linux/filter.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/mman.h>

#include "drivers/error.hpp"
#include "drivers/host/sysfs.hpp"
#include "drivers/kernel/sockets.hpp"

namespace rondo::drivers {
namespace {

constexpr std::size_t packet_slot_overhead = 128;  // The kernel's header, and Ethernet's.

template <std::size_t size>
void attach_filter(int socket, std::array<sock_filter, size> program) {
  checked(set_option(socket, SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{size, program.data()}),
          "attach a socket filter");
}

// Keeps the host's other traffic out of the receive queue. The kernel has removed any VLAN tag.
void admit_only_ours(int socket, std::uint16_t port, std::uint16_t group_port) {
  constexpr std::uint16_t byte_at = BPF_LD | BPF_B | BPF_ABS;
  constexpr std::uint16_t word_at = BPF_LD | BPF_H | BPF_ABS;
  constexpr std::uint16_t if_equal = BPF_JMP | BPF_JEQ | BPF_K;
  constexpr std::uint32_t ip_start = sizeof(ip::EthernetHeader);
  // A jump counts the lines that it skips.
  attach_filter<15>(
      socket, {{
                  {byte_at, 0, 0, static_cast<std::uint32_t>(SKF_AD_OFF + SKF_AD_PKTTYPE)},
                  {if_equal, 11, 0, PACKET_OUTGOING},
                  {word_at, 0, 0, offsetof(ip::EthernetHeader, type)},
                  {if_equal, 10, 0, ip::type_arp},
                  {if_equal, 0, 8, ip::type_ipv4},
                  {byte_at, 0, 0, ip_start + offsetof(ip::Ipv4Header, protocol)},
                  {if_equal, 7, 0, ip::protocol_icmp},
                  {if_equal, 6, 0, ip::protocol_igmp},
                  {if_equal, 0, 4, ip::protocol_udp},
                  {BPF_LDX | BPF_B | BPF_MSH, 0, 0, ip_start},
                  {BPF_LD | BPF_H | BPF_IND, 0, 0, ip_start + offsetof(ip::UdpHeader, destination)},
                  {if_equal, 2, 0, port},
                  {if_equal, 1, 0, group_port},
                  {BPF_RET | BPF_K, 0, 0, 0},
                  {BPF_RET | BPF_K, 0, 0, UINT32_MAX},
              }});
}

Interface interface_under(const DeviceName& device) {
  const std::string name = device.argument("iface").value_or("");
  const auto interface = interface_named(name);
  if (!interface)
    throw Unavailable("The device " + device.name() + " needs the interface " + name +
                      ", which does not exist.");
  if (!interface->ethernet) {
    refuse("DPDK needs an Ethernet interface, which " + name + " is not; use the kernel driver.");
  }
  return *interface;
}

bool may_lock(std::size_t bytes) {
  void* trial = ::mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
  return trial != MAP_FAILED && ::munmap(trial, bytes) == 0;
}

}  // namespace

KernelSide::KernelSide(const PortSettings& settings, const DeviceName& device)
    : interface_(interface_under(device)),
      local_(settings.local),
      af_packet_(device.kind() == DeviceKind::af_packet),
      group_port_(settings.group.value_or(settings.local).port),
      control_(::socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
  if (control_.get() < 0) {
    const int error = errno;
    refuse("Cannot open a packet socket on " + interface_.name + " (" + reason(error) +
           "); run with CAP_NET_RAW, or use the kernel driver.");
  }
  interface_.require_mtu(settings.mtu);
  if (settings.group && settings.group->is_multicast()) {
    accept_multicast(settings.group->ipv4_address());
    accept_multicast(ip::all_hosts);
  }
  if (kernel_has_address()) {
    // Unless a socket has the port, the kernel answers each datagram with "port unreachable".
    port_holder_ = bound_socket(settings.local, interface_);
    port_guard_ = CloseOnFork(port_holder_.get());
    attach_filter<1>(port_holder_.get(), {{{BPF_RET | BPF_K, 0, 0, 0}}});
  }
}

void KernelSide::accept_multicast(Ipv4 group) {
  const ip::Mac mac = ip::multicast_mac(group);
  packet_mreq request{interface_.index, PACKET_MR_MULTICAST, sizeof mac};
  std::copy(mac.begin(), mac.end(), request.mr_address);
  checked(set_option(control_.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, request),
          "let multicast through the interface's filter");
}

bool KernelSide::kernel_has_address() const {
  return interface_.is_still(interface_holding(local_), {});
}

std::vector<Route> KernelSide::routes() const {
  return shares_address() ? interface_.routes() : std::vector<Route>{};
}

void KernelSide::describe(ip::Attachment& attachment) const {
  attachment.routes = routes();
  attachment.kernel_answers = shares_address() && af_packet_;
  attachment.needs_single_frames = true;
}

std::optional<std::string> KernelSide::outdated(const HostCheck& check) const {
  const auto current = interface_named(interface_.name);
  const std::string subject = "The interface " + interface_.name;
  if (!interface_.is_still(current, check.deleted_interfaces)) return subject + " has gone.";
  if (current->mac != interface_.mac) return subject + " has a new MAC address.";
  if (kernel_has_address() == shares_address()) return {};
  return subject + (shares_address() ? " has lost " : " has been given ") + address_text(local_) +
         ".";
}

std::vector<int> KernelSide::sockets_on_interface() const {
  std::vector<int> found;
  for (const int fd : open_descriptors()) {
    int family = 0;
    socklen_t size = sizeof family;
    if (::getsockopt(fd, SOL_SOCKET, SO_DOMAIN, &family, &size) != 0) continue;
    if (family != (af_packet_ ? AF_PACKET : AF_XDP)) continue;
    // An XDP socket does not tell its interface.
    sockaddr_ll address{.sll_ifindex = interface_.index};
    size = sizeof address;
    if (af_packet_ && ::getsockname(fd, reinterpret_cast<sockaddr*>(&address), &size) != 0)
      continue;
    if (address.sll_ifindex == interface_.index) found.push_back(fd);
  }
  return found;
}

void KernelSide::before_start() { earlier_sockets_ = sockets_on_interface(); }

void KernelSide::after_start() {
  std::vector<int> sockets = sockets_on_interface();
  for (const int earlier : earlier_sockets_) std::erase(sockets, earlier);
  if (sockets.size() != 1) return;
  socket_ = sockets.front();
  socket_guard_ = CloseOnFork(socket_);
  if (!af_packet_) return;
  admit_only_ours(socket_, local_.port, group_port_);
  enlarge_buffers(socket_);  // When the send buffer is full, DPDK blocks.
}

bool KernelSide::link_up() {
  const bool up = interface_.running(control_.get());
  // An interface that goes down leaves an error, and poll() will not sleep until it is read.
  int error = 0;
  socklen_t size = sizeof error;
  if (socket_ >= 0) ::getsockopt(socket_, SOL_SOCKET, SO_ERROR, &error, &size);
  return up;
}

std::uint64_t KernelSide::overruns() {
  tpacket_stats since_last{};
  socklen_t size = sizeof since_last;
  ::getsockopt(socket_, SOL_PACKET, PACKET_STATISTICS, &since_last, &size);
  return overruns_ += since_last.tp_drops;
}

std::size_t size_packet_queues(DeviceName& device, unsigned mtu) {
  // DPDK would spread frames over the further queues, which nothing reads.
  if (device.argument("qpairs").value_or("1") != "1") {
    refuse("The device " + device.name() + " sets qpairs, but Rondo uses one queue.");
  }
  const std::size_t needed = mtu + packet_slot_overhead;
  if (const auto own = device.argument("framesz")) {
    const std::size_t slot = std::strtoul(own->c_str(), nullptr, 10);
    if (slot >= needed && slot <= 32768) return slot;
    refuse("The device " + device.name() + " needs a framesz from " + std::to_string(needed) +
           " to 32768.");
  }
  const std::size_t slot = std::max<std::size_t>(std::bit_ceil(needed), 2048);
  device.add_argument("framesz", std::to_string(slot));
  if (!device.argument("blocksz")) {
    device.add_argument("blocksz", std::to_string(std::max<std::size_t>(slot, ::getpagesize())));
  }
  if (!device.argument("framecnt")) {
    // A queue each way, locked in memory.
    std::size_t count = slot <= 4096 ? 1024 : 512;
    while (count > 32 && !may_lock(2 * count * slot)) count /= 2;
    device.add_argument("framecnt", std::to_string(count));
  }
  return slot;
}

}  // namespace rondo::drivers

#include "drivers/ip/framer.hpp"

#include <algorithm>

namespace rondo::drivers::ip {
namespace {

constexpr std::uint8_t unicast_ttl = 64;
constexpr std::array<std::byte, 4> router_alert{std::byte{0x94}, std::byte{4}};

}  // namespace

Framer::Framer(const PortSettings& settings, const Mac& mac, FrameSink& sink)
    : sink_(sink),
      mac_(mac),
      address_(settings.local.ipv4_address()),
      port_(settings.local.port),
      vlan_(settings.vlan),
      service_(static_cast<std::uint8_t>(settings.dscp << 2)),
      multicast_ttl_(settings.ttl) {}

void Framer::arp_request(Ipv4 target) { arp(broadcast_mac, ArpPacket::request, Mac{}, target); }

void Framer::arp_reply(const Mac& to, Ipv4 target) { arp(to, ArpPacket::reply, to, target); }

void Framer::arp(const Mac& to, std::uint16_t operation, const Mac& target_mac, Ipv4 target) {
  const auto room = ethernet(to, type_arp, sizeof(ArpPacket));
  if (room.empty()) return;
  put(room,
      ArpPacket{ArpPacket::ipv4_over_ethernet, operation, mac_, address_, target_mac, target});
}

void Framer::udp(const Mac& to, const Endpoint& destination, Octets payload) {
  const auto size = static_cast<std::uint16_t>(sizeof(UdpHeader) + payload.size());
  const std::uint8_t ttl = destination.is_multicast() ? multicast_ttl_ : unicast_ttl;
  auto room = ipv4(to, {destination.ipv4_address(), protocol_udp, ttl, size});
  if (room.empty()) return;
  room = put(room, UdpHeader{port_, destination.port, size, 0});
  std::copy(payload.begin(), payload.end(), room.begin());
}

void Framer::echo_reply(const Mac& to, Ipv4 destination, Octets request) {
  const auto room = ipv4(to, {destination, protocol_icmp, unicast_ttl, request.size()});
  if (room.empty()) return;
  std::copy(request.begin(), request.end(), room.begin());
  put(room, Big32{0});  // Type, code and checksum.
  fill_checksum(room, offsetof(ControlHeader, checksum));
}

void Framer::igmp(Ipv4 destination, Octets message) {
  const auto room = ipv4(multicast_mac(destination),
                         {destination, protocol_igmp, 1, message.size(), router_alert});
  if (room.empty()) return;
  std::copy(message.begin(), message.end(), room.begin());
  fill_checksum(room, offsetof(ControlHeader, checksum));
}

std::span<std::byte> Framer::ethernet(const Mac& to, std::uint16_t type, std::size_t size) {
  const std::size_t tag = vlan_ != 0 ? sizeof(VlanTag) : 0;
  auto room = sink_.next_frame(std::max(sizeof(EthernetHeader) + size, frame_min) + tag);
  if (room.empty()) return room;
  room = put(room, EthernetHeader{to, mac_, vlan_ != 0 ? type_vlan : type});
  if (vlan_ != 0) room = put(room, VlanTag{vlan_, type});
  // Padding must not show what the buffer held before.
  if (room.size() > size) std::memset(&room[size], 0, room.size() - size);
  return room.first(size);
}

std::span<std::byte> Framer::ipv4(const Mac& to, const Packet& packet) {
  const std::size_t header_size = sizeof(Ipv4Header) + packet.options.size();
  const auto room = ethernet(to, type_ipv4, header_size + packet.payload_size);
  if (room.empty()) return room;
  const Ipv4Header header{.version_and_words = static_cast<std::uint8_t>(0x40 | header_size / 4),
                          .service = service_,
                          .length = static_cast<std::uint16_t>(room.size()),
                          .id = 0,
                          .fragment = Ipv4Header::dont_fragment,
                          .ttl = packet.ttl,
                          .protocol = packet.protocol,
                          .checksum = 0,
                          .source = address_,
                          .destination = packet.destination};
  std::copy(packet.options.begin(), packet.options.end(), put(room, header).begin());
  fill_checksum(room.first(header_size), offsetof(Ipv4Header, checksum));
  return room.subspan(header_size);
}

}  // namespace rondo::drivers::ip

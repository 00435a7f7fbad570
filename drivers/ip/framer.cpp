#include "drivers/ip/framer.hpp"

#include <algorithm>

namespace rondo::drivers::ip {
namespace {

constexpr std::size_t untagged_headers_size =
    sizeof(EthernetHeader) + sizeof(Ipv4Header) + sizeof(UdpHeader);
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

UdpHeaders Framer::udp_headers(const Mac& to, const Endpoint& destination) const {
  const std::uint8_t ttl = destination.is_multicast() ? multicast_ttl_ : unicast_ttl;
  UdpHeaders headers;
  const auto ipv4 = put_ethernet(headers.bytes, to, type_ipv4);
  const auto udp = put(ipv4, ipv4_header({destination.ipv4_address(), protocol_udp, ttl}, 0));
  put(udp, UdpHeader{port_, destination.port, 0, 0});
  headers.ipv4_sum = static_cast<std::uint16_t>(~checksum(ipv4.first(sizeof(Ipv4Header))));
  return headers;
}

void Framer::udp(const UdpHeaders& headers, Octets payload) {
  const std::size_t size = untagged_headers_size + payload.size();
  const auto frame = sink_.next_frame(std::max(size, frame_min) + tag_size());
  if (frame.empty()) return;
  if (size < frame_min) std::ranges::fill(frame, std::byte{0});
  std::copy_n(payload.data(), payload.size(),
              put_udp_headers(frame.data(), headers, payload.size()));
}

std::span<std::byte> Framer::udp_in_place(const UdpHeaders& headers,
                                          std::span<std::byte> payload) const {
  std::byte* frame = payload.data() - untagged_headers_size - tag_size();
  put_udp_headers(frame, headers, payload.size());
  return {frame, payload.data() + payload.size()};
}

// Gives their end.
std::byte* Framer::put_udp_headers(std::byte* frame, const UdpHeaders& headers,
                                   std::size_t payload_size) const {
  // Two copies of fixed sizes, which overlap unless there is a tag.
  const std::size_t tag = tag_size();
  std::memcpy(frame, headers.bytes.data(), sizeof(VlanTag));
  std::memcpy(frame + tag, headers.bytes.data() + tag, untagged_headers_size);

  const auto udp_size = static_cast<std::uint16_t>(sizeof(UdpHeader) + payload_size);
  const auto length = static_cast<std::uint16_t>(sizeof(Ipv4Header) + udp_size);
  const auto ipv4 = std::span{frame + tag, untagged_headers_size}.subspan(sizeof(EthernetHeader));
  put(ipv4.subspan(offsetof(Ipv4Header, length)), Big16{length});
  put(ipv4.subspan(offsetof(Ipv4Header, checksum)),
      Big16{finish_checksum(headers.ipv4_sum + length)});
  put(ipv4.subspan(sizeof(Ipv4Header) + offsetof(UdpHeader, length)), Big16{udp_size});
  return frame + tag + untagged_headers_size;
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

std::span<std::byte> Framer::put_ethernet(std::span<std::byte> room, const Mac& to,
                                          std::uint16_t type) const {
  room = put(room, EthernetHeader{to, mac_, vlan_ != 0 ? type_vlan : type});
  return vlan_ != 0 ? put(room, VlanTag{vlan_, type}) : room;
}

Ipv4Header Framer::ipv4_header(const Packet& packet, std::size_t length) const {
  const std::size_t words = (sizeof(Ipv4Header) + packet.options.size()) / 4;
  return {.version_and_words = static_cast<std::uint8_t>(0x40 | words),
          .service = service_,
          .length = static_cast<std::uint16_t>(length),
          .id = 0,
          .fragment = Ipv4Header::dont_fragment,
          .ttl = packet.ttl,
          .protocol = packet.protocol,
          .checksum = 0,
          .source = address_,
          .destination = packet.destination};
}

std::span<std::byte> Framer::ethernet(const Mac& to, std::uint16_t type, std::size_t size) {
  auto room = sink_.next_frame(std::max(sizeof(EthernetHeader) + size, frame_min) + tag_size());
  if (room.empty()) return room;
  room = put_ethernet(room, to, type);
  // Padding must not show what the buffer held before.
  if (room.size() > size) std::memset(&room[size], 0, room.size() - size);
  return room.first(size);
}

std::span<std::byte> Framer::ipv4(const Mac& to, const Packet& packet) {
  const std::size_t header_size = sizeof(Ipv4Header) + packet.options.size();
  const auto room = ethernet(to, type_ipv4, header_size + packet.payload_size);
  if (room.empty()) return room;
  const Ipv4Header header = ipv4_header(packet, room.size());
  std::copy(packet.options.begin(), packet.options.end(), put(room, header).begin());
  fill_checksum(room.first(header_size), offsetof(Ipv4Header, checksum));
  return room.subspan(header_size);
}

}  // namespace rondo::drivers::ip

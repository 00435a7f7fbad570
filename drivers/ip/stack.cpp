#include "drivers/ip/stack.hpp"

#include "drivers/single_frames.hpp"

namespace rondo::drivers::ip {
namespace {

constexpr std::uint8_t echo_request = 8;

bool drop(std::uint64_t& counter) {
  ++counter;
  return false;
}

// From 32 to 48 bytes. Two comparisons of fixed sizes need no call.
bool same_headers(const std::byte* one, const std::byte* other, std::size_t size) {
  return std::memcmp(one, other, 32) == 0 &&
         std::memcmp(one + size - 16, other + size - 16, 16) == 0;
}

}  // namespace

Stack::Stack(const PortSettings& settings, Attachment attachment, FrameSink& sink,
             PortCounters& counters)
    : settings_(settings),
      attachment_(std::move(attachment)),
      counters_(counters),
      framer_(settings, attachment_.mac, sink),
      neighbours_(framer_, settings.datagram_max(), attachment_.needs_single_frames, counters) {
  if (settings.gateway) {
    const auto mask = static_cast<Ipv4>(~std::uint64_t{0} << (32 - settings.prefix));
    attachment_.routes = {{framer_.address(), mask, 0}, {0, 0, settings.gateway->ipv4_address()}};
  }
  if (settings.group && settings.group->is_multicast()) {
    igmp_.emplace(framer_, settings.group->ipv4_address());
  }
}

void Stack::send(const Endpoint& destination, Octets payload) {
  Flow& flow = flow_for(destination);
  if (is_open(flow, destination) || open_flow(flow, destination, payload))
    framer_.udp(flow.headers, payload);
}

[[gnu::flatten]] std::size_t Stack::frame_in_place(const Endpoint& destination, Payloads payloads,
                                                   std::span<std::span<std::byte>> frames) {
  const Flow& flow = flow_for(destination);
  if (!is_open(flow, destination)) return 0;
  // Copies, since the compiler must take every write to a frame as one that may change the others.
  const Framer framer = framer_;
  const UdpHeaders headers = flow.headers;
  const std::size_t size_max = settings_.datagram_max();
  std::size_t count = 0;
  for (; count < std::min(payloads.size(), frames.size()); ++count) {
    const std::span<std::byte> payload = payloads[count];
    if (payload.size() < frame_min || payload.size() > size_max) break;
    frames[count] = framer.udp_in_place(headers, payload);
  }
  return count;
}

// False if the datagram has been dropped or held instead.
[[gnu::noinline]] bool Stack::open_flow(Flow& flow, const Endpoint& destination, Octets payload) {
  if (!destination.is_ipv4()) return drop(counters_.tx_dropped);
  const Ipv4 address = destination.ipv4_address();
  std::optional<Mac> mac;
  if (destination.is_multicast()) {
    mac = multicast_mac(address);
  } else if (settings_.group && destination.ip == settings_.group->ip) {
    mac = broadcast_mac;
  } else {
    mac = neighbours_.resolve(next_hop(attachment_.routes, address), destination, payload, now_);
  }
  if (mac) flow = {framer_.udp_headers(*mac, destination), destination, epoch_};
  return mac.has_value();
}

void Stack::maintain(Time now) {
  now_ = now;
  if (now < next_tick_) return;
  next_tick_ = now + tick;
  expire_flows();
  if (announcements_left_ > 0 && now >= announce_at_) {
    --announcements_left_;
    announce_at_ = now + announce_interval;
    framer_.arp_request(framer_.address());
  }
  if (igmp_) igmp_->maintain(now);
  neighbours_.maintain(now);
}

void Stack::link_came_up() {
  announcements_left_ = announcements;
  announce_at_ = next_tick_ = {};
  neighbours_.doubt_all();
  expire_flows();
  if (igmp_) igmp_->join();
}

bool Stack::receive(Octets frame, Datagram& datagram, std::uint16_t stripped_tag) {
  if (frame.size() == predicted_.frame_size && stripped_tag == predicted_.stripped_tag &&
      same_headers(frame.data(), predicted_.headers.data(), predicted_.headers_size)) {
    datagram.source.set_ipv4(predicted_.source, predicted_.port);
    datagram.payload = frame.subspan(predicted_.headers_size);
    counters_.count_received(frame.size() - predicted_.headers_size);
    return true;
  }
  if (!receive_ethernet(frame, datagram, stripped_tag)) return false;
  predict(frame, datagram, stripped_tag);
  return true;
}

// Only for a frame with no padding, and too long to be a notice, so that its headers say all.
void Stack::predict(Octets frame, const Datagram& datagram, std::uint16_t stripped_tag) {
  const auto headers_size = static_cast<std::size_t>(datagram.payload.data() - frame.data());
  if (frame.size() <= frame_min || headers_size > predicted_.headers.size() ||
      headers_size + datagram.payload.size() != frame.size()) {
    return;
  }
  std::memcpy(predicted_.headers.data(), frame.data(), predicted_.headers.size());
  predicted_.headers_size = headers_size;
  predicted_.frame_size = frame.size();
  predicted_.stripped_tag = stripped_tag;
  predicted_.source = datagram.source.ipv4_address();
  predicted_.port = datagram.source.port;
}

[[gnu::noinline]] bool Stack::receive_ethernet(Octets frame, Datagram& datagram,
                                               std::uint16_t stripped_tag) {
  EthernetHeader header{};
  if (!take(frame, header)) return drop(counters_.rx_malformed);
  VlanTag tag{stripped_tag, header.type};
  if (header.type == type_vlan && stripped_tag == 0 && !take(frame, tag)) {
    return drop(counters_.rx_malformed);
  }
  const bool to_us = header.destination == framer_.mac() || is_group(header.destination);
  if (!to_us || (tag.control & VlanTag::id_mask) != settings_.vlan) {
    return drop(counters_.rx_foreign);
  }
  if (is_group(header.source)) return drop(counters_.rx_malformed);

  if (tag.type == type_ipv4) return receive_ipv4(header.source, frame, datagram);
  if (tag.type != type_arp) return drop(counters_.rx_foreign);
  receive_arp(frame);
  return false;
}

void Stack::receive_arp(Octets packet) {
  ArpPacket arp{};
  if (!take(packet, arp) || arp.kind != ArpPacket::ipv4_over_ethernet || is_group(arp.sender_mac)) {
    ++counters_.rx_malformed;
    return;
  }
  if (arp.sender == framer_.address()) return;
  const bool to_us = arp.target == framer_.address();
  if (to_us && arp.operation == ArpPacket::request && !attachment_.kernel_answers) {
    framer_.arp_reply(arp.sender_mac, arp.sender);
  }
  // A host that is checking whether our address is free sends from 0.0.0.0.
  if (arp.sender != 0) neighbours_.learn(arp.sender, arp.sender_mac, to_us, now_);
  expire_flows();
}

bool Stack::receive_ipv4(const Mac& from, Octets packet, Datagram& datagram) {
  Ipv4Header header{};
  if (Octets rest = packet; !take(rest, header)) return drop(counters_.rx_malformed);
  const std::size_t header_size = (header.version_and_words & 0x0fU) * std::size_t{4};
  if (header.version_and_words >> 4 != 4 || header_size < sizeof header ||
      header_size > packet.size() || header_size > header.length ||
      checksum(packet.first(header_size)) != 0) {
    return drop(counters_.rx_malformed);
  }
  // A packet above the MTU may have been cut short by the device.
  const bool oversized = header.length > settings_.mtu;
  if (!oversized && header.length > packet.size()) return drop(counters_.rx_malformed);
  if ((header.fragment & Ipv4Header::fragment_mask) != 0) return drop(counters_.rx_oversized);

  const Octets body =
      packet.first(std::min<std::size_t>(header.length, packet.size())).subspan(header_size);
  if (header.protocol == protocol_udp) return receive_udp(from, header, body, oversized, datagram);
  if (oversized) return drop(counters_.rx_oversized);
  receive_control(from, header, body);
  return false;
}

// The UDP checksum is not verified: a virtual interface may leave it unfinished, and Rondo's
// datagrams carry their own.
bool Stack::receive_udp(const Mac& from, const Ipv4Header& header, Octets body, bool oversized,
                        Datagram& datagram) {
  UdpHeader udp{};
  if (!take(body, udp)) return drop(counters_.rx_malformed);
  const auto is_for = [&](const Endpoint& own) {
    return header.destination == own.ipv4_address() && udp.destination == own.port;
  };
  if (!is_for(settings_.local) && !(settings_.group && is_for(*settings_.group))) {
    return drop(counters_.rx_foreign);
  }
  if (oversized) {
    if (attachment_.needs_single_frames && now_ >= notice_at_) {
      notice_at_ = now_ + tick;
      framer_.udp(from, Endpoint::ipv4(header.source, udp.source), single_frames::notice);
    }
    return drop(counters_.rx_oversized);
  }
  if (udp.length != sizeof udp + body.size()) return drop(counters_.rx_malformed);
  if (single_frames::is_notice(body)) return false;
  counters_.count_received(body.size());
  datagram.source.set_ipv4(header.source, udp.source);
  datagram.payload = {body.data(), body.size()};
  return true;
}

void Stack::receive_control(const Mac& from, const Ipv4Header& header, Octets body) {
  const bool icmp = header.protocol == protocol_icmp && header.destination == framer_.address();
  const bool igmp = header.protocol == protocol_igmp && igmp_;
  if (!icmp && !igmp) {
    ++counters_.rx_foreign;
  } else if (body.size() < sizeof(ControlHeader) || checksum(body) != 0) {
    ++counters_.rx_malformed;
  } else if (igmp) {
    igmp_->receive(body, now_);
  } else if (body[0] == std::byte{echo_request} && !attachment_.kernel_answers) {
    framer_.echo_reply(from, header.source, body);
  }
}

}  // namespace rondo::drivers::ip

#pragma once

#include "drivers/ip/wire.hpp"
#include "drivers/settings.hpp"

namespace rondo::drivers::ip {

class FrameSink {
 public:
  // Room for the next outgoing frame, to be filled before the next call. Empty if there is none;
  // the sink counts that.
  virtual std::span<std::byte> next_frame(std::size_t size) = 0;

 protected:
  ~FrameSink() = default;
};

// What each UDP frame to one destination starts with, with zeros for its lengths and checksum.
struct UdpHeaders {
  std::array<std::byte, 48> bytes{};
  std::uint32_t ipv4_sum = 0;
};

// Writes this host's frames.
class Framer {
 public:
  Framer(const PortSettings& settings, const Mac& mac, FrameSink& sink);

  Ipv4 address() const { return address_; }
  const Mac& mac() const { return mac_; }

  void arp_request(Ipv4 target);
  void arp_reply(const Mac& to, Ipv4 target);
  UdpHeaders udp_headers(const Mac& to, const Endpoint& destination) const;
  // The UDP checksum is left out, as IPv4 allows: Rondo's datagrams carry a stronger one.
  void udp(const UdpHeaders& headers, Octets payload);
  void udp(const Mac& to, const Endpoint& destination, Octets payload) {
    udp(udp_headers(to, destination), payload);
  }
  // Writes the headers in the bytes before `payload`, and gives the frame. It adds no padding.
  std::span<std::byte> udp_in_place(const UdpHeaders& headers, std::span<std::byte> payload) const;
  void echo_reply(const Mac& to, Ipv4 destination, Octets request);
  // `message` has a zero checksum.
  void igmp(Ipv4 destination, Octets message);

 private:
  struct Packet {
    Ipv4 destination;
    std::uint8_t protocol;
    std::uint8_t ttl;
    std::size_t payload_size;
    Octets options;
  };

  std::size_t tag_size() const { return vlan_ != 0 ? sizeof(VlanTag) : 0; }
  std::span<std::byte> put_ethernet(std::span<std::byte> room, const Mac& to,
                                    std::uint16_t type) const;
  std::byte* put_udp_headers(std::byte* frame, const UdpHeaders& headers,
                             std::size_t payload_size) const;
  Ipv4Header ipv4_header(const Packet& packet, std::size_t length) const;

  // Each returns the room for its payload, which is empty if the sink had no frame.
  std::span<std::byte> ethernet(const Mac& to, std::uint16_t type, std::size_t size);
  std::span<std::byte> ipv4(const Mac& to, const Packet& packet);

  void arp(const Mac& to, std::uint16_t operation, const Mac& target_mac, Ipv4 target);

  FrameSink& sink_;
  Mac mac_;
  Ipv4 address_;
  std::uint16_t port_;
  std::uint16_t vlan_;
  std::uint8_t service_;
  std::uint8_t multicast_ttl_;
};

}  // namespace rondo::drivers::ip

#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "drivers/ip/route.hpp"

// Ethernet, ARP, IPv4 and UDP headers as they lie in a frame.
namespace rondo::drivers::ip {

using Octets = std::span<const std::byte>;
using Mac = std::array<std::uint8_t, 6>;

// Big-endian, at any alignment.
template <class T>
class Big {
 public:
  Big() = default;
  constexpr Big(T value) : bytes_(std::bit_cast<decltype(bytes_)>(swapped(value))) {}
  constexpr operator T() const { return swapped(std::bit_cast<T>(bytes_)); }

 private:
  static constexpr T swapped(T value) {
    static_assert(std::endian::native == std::endian::little);
    return static_cast<T>(__builtin_bswap32(value) >> (32 - 8 * sizeof(T)));
  }

  std::array<std::uint8_t, sizeof(T)> bytes_;
};
using Big16 = Big<std::uint16_t>;
using Big32 = Big<std::uint32_t>;

inline constexpr Mac broadcast_mac{0xff, 0xff, 0xff, 0xff, 0xff, 0xff};
inline constexpr Ipv4 all_hosts = 0xe0000001;
inline constexpr std::size_t frame_min = 60;

inline constexpr std::uint16_t type_ipv4 = 0x0800;
inline constexpr std::uint16_t type_arp = 0x0806;
inline constexpr std::uint16_t type_vlan = 0x8100;

inline constexpr std::uint8_t protocol_icmp = 1;
inline constexpr std::uint8_t protocol_igmp = 2;
inline constexpr std::uint8_t protocol_udp = 17;

struct EthernetHeader {
  Mac destination;
  Mac source;
  Big16 type;
};

struct VlanTag {
  static constexpr std::uint16_t id_mask = 0x0fff;
  Big16 control;
  Big16 type;
};

struct ArpPacket {
  static constexpr std::uint16_t request = 1;
  static constexpr std::uint16_t reply = 2;
  static constexpr std::array<std::uint8_t, 6> ipv4_over_ethernet{0, 1, 8, 0, 6, 4};
  std::array<std::uint8_t, 6> kind;
  Big16 operation;
  Mac sender_mac;
  Big32 sender;
  Mac target_mac;
  Big32 target;
};

struct Ipv4Header {
  static constexpr std::uint16_t dont_fragment = 0x4000;
  static constexpr std::uint16_t fragment_mask = 0x3fff;
  std::uint8_t version_and_words;
  std::uint8_t service;
  Big16 length;
  Big16 id;
  Big16 fragment;
  std::uint8_t ttl;
  std::uint8_t protocol;
  Big16 checksum;
  Big32 source;
  Big32 destination;
};

struct UdpHeader {
  Big16 source;
  Big16 destination;
  Big16 length;
  Big16 checksum;
};

// How an ICMP or IGMP message begins.
struct ControlHeader {
  std::uint8_t type;
  std::uint8_t code;
  Big16 checksum;
  Big32 rest;
};

static_assert(sizeof(EthernetHeader) == 14 && sizeof(VlanTag) == 4 && sizeof(ArpPacket) == 28);
static_assert(sizeof(Ipv4Header) == 20 && sizeof(UdpHeader) == 8 && sizeof(ControlHeader) == 8);

// Takes `header` off the front of `bytes`, if it is there.
template <class Header>
bool take(Octets& bytes, Header& header) {
  if (bytes.size() < sizeof header) return false;
  std::memcpy(&header, bytes.data(), sizeof header);
  bytes = bytes.subspan(sizeof header);
  return true;
}

// Writes `header` at the front of `room`, and returns what is left.
template <class Header>
std::span<std::byte> put(std::span<std::byte> room, const Header& header) {
  std::memcpy(room.data(), &header, sizeof header);
  return room.subspan(sizeof header);
}

// From the sum of 16-bit words.
constexpr std::uint16_t finish_checksum(std::uint64_t sum) {
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>(~sum);
}

// RFC 1071. It is 0 over bytes that hold their correct checksum.
inline std::uint16_t checksum(Octets bytes) {
  std::uint64_t sum = 0;
  for (Big32 two_words{}; take(bytes, two_words);) sum += two_words;
  for (std::size_t i = 0; i < bytes.size(); ++i)
    sum += std::to_integer<std::uint64_t>(bytes[i]) << (i % 2 == 0 ? 8 : 0);
  return finish_checksum(sum);
}

// `bytes` hold zero at `offset`.
inline void fill_checksum(std::span<std::byte> bytes, std::size_t offset) {
  put(bytes.subspan(offset), Big16{checksum(bytes)});
}

constexpr bool is_group(const Mac& mac) { return (mac[0] & 1) != 0; }

constexpr Mac multicast_mac(Ipv4 group) {
  return {0x01,
          0x00,
          0x5e,
          static_cast<std::uint8_t>(group >> 16 & 0x7f),
          static_cast<std::uint8_t>(group >> 8),
          static_cast<std::uint8_t>(group)};
}

}  // namespace rondo::drivers::ip

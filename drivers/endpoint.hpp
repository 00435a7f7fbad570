#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <cstring>
#include <string>

namespace rondo::drivers {

// A UDP address. An IPv4 address is held in its IPv4-mapped form, ::ffff:a.b.c.d.
struct Endpoint {
  using Words = std::array<std::uint32_t, 4>;  // Of an address, on a little-endian processor.

  std::array<std::uint8_t, 16> ip{};
  std::uint16_t port = 0;

  auto operator<=>(const Endpoint&) const = default;
  // By words, since comparing the arrays would be a call for each packet.
  constexpr bool operator==(const Endpoint& other) const {
    const auto ours = std::bit_cast<std::array<std::uint64_t, 2>>(ip);
    const auto theirs = std::bit_cast<std::array<std::uint64_t, 2>>(other.ip);
    return ours[0] == theirs[0] && ours[1] == theirs[1] && port == other.port;
  }

  // `address` is in host order.
  static constexpr Endpoint ipv4(std::uint32_t address, std::uint16_t port) {
    const Words words{0, 0, __builtin_bswap32(0xffff), __builtin_bswap32(address)};
    return {std::bit_cast<decltype(ip)>(words), port};
  }

  // The same in place, with no temporary to be read back.
  void set_ipv4(std::uint32_t address, std::uint16_t new_port) {
    const std::uint64_t low = __builtin_bswap64(std::uint64_t{0xffff} << 32 | address);
    std::memset(ip.data(), 0, sizeof low);
    std::memcpy(ip.data() + sizeof low, &low, sizeof low);
    port = new_port;
  }

  constexpr bool is_ipv4() const {
    const auto words = std::bit_cast<Words>(ip);
    return words[0] == 0 && words[1] == 0 && words[2] == __builtin_bswap32(0xffff);
  }

  // In host order.
  constexpr std::uint32_t ipv4_address() const {
    return __builtin_bswap32(std::bit_cast<Words>(ip)[3]);
  }

  constexpr bool is_multicast() const { return is_ipv4() ? ip[12] >> 4 == 0xe : ip[0] == 0xff; }
};

// The address alone, as people write it.
std::string address_text(const Endpoint& endpoint);

}  // namespace rondo::drivers

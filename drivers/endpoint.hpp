#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string>

namespace rondo::drivers {

// A UDP address. An IPv4 address is held in its IPv4-mapped form, ::ffff:a.b.c.d.
struct Endpoint {
  std::array<std::uint8_t, 16> ip{};
  std::uint16_t port = 0;

  auto operator<=>(const Endpoint&) const = default;

  // `address` is in host order.
  static constexpr Endpoint ipv4(std::uint32_t address, std::uint16_t port) {
    Endpoint endpoint{.port = port};
    endpoint.ip[10] = endpoint.ip[11] = 0xff;
    for (int i = 0; i < 4; ++i) endpoint.ip[15 - i] = static_cast<std::uint8_t>(address >> (8 * i));
    return endpoint;
  }

  constexpr bool is_ipv4() const { return ip == ipv4(ipv4_address(), 0).ip; }

  // In host order.
  constexpr std::uint32_t ipv4_address() const {
    std::uint32_t address = 0;
    for (int i = 12; i < 16; ++i) address = address << 8 | ip[i];
    return address;
  }

  constexpr bool is_multicast() const { return is_ipv4() ? ip[12] >> 4 == 0xe : ip[0] == 0xff; }
};

// The address alone, as people write it.
std::string address_text(const Endpoint& endpoint);

}  // namespace rondo::drivers

#pragma once

#include <array>
#include <compare>
#include <cstdint>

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
};

}  // namespace rondo::drivers

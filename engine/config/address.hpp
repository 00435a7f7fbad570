#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "drivers/endpoint.hpp"

namespace rondo::engine::config {

// An endpoint whose port is zero.
using Ip = drivers::Endpoint;
using drivers::address_text;

std::optional<Ip> parse_ip(const std::string& text);
bool is_host_name(std::string_view text);

bool is_multicast(const Ip& ip);
bool is_loopback(const Ip& ip);
// Not multicast, broadcast or unspecified.
bool is_unicast(const Ip& ip);
// `prefix` counts within the address's own family.
Ip network_of(Ip ip, unsigned prefix);

// The id of a node that is given none; 0 for IPv6, which has no room in an id.
std::uint32_t id_from(const Ip& ip, bool clear_high_bit);

struct Listener {
  std::string address;
  std::uint16_t port = 0;
};

// "PORT", which is on loopback, "IPV4:PORT", "localhost:PORT" or "[IPV6]:PORT".
std::optional<Listener> parse_listener(const std::string& text);

}  // namespace rondo::engine::config

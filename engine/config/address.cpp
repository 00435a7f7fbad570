#include "engine/config/address.hpp"

#include <algorithm>
#include <cstring>

#include <arpa/inet.h>

#include "engine/config/report.hpp"
#include "engine/config/values.hpp"
#include "engine/text/strings.hpp"

namespace rondo::engine::config {
namespace {

constexpr std::size_t ipv4_offset = 12;

std::uint32_t ipv4_number(const Ip& ip) {
  std::uint32_t number = 0;
  std::memcpy(&number, &ip.ip[ipv4_offset], sizeof number);
  return ntohl(number);
}

}  // namespace

std::optional<Ip> parse_ip(const std::string& text) {
  Ip ip = Ip::ipv4(0, 0);
  if (inet_pton(AF_INET, text.c_str(), &ip.ip[ipv4_offset]) == 1) return ip;
  if (inet_pton(AF_INET6, text.c_str(), ip.ip.data()) == 1) return ip;
  return std::nullopt;
}

// A name never ends in a number. The resolver would take "10.1" or "010.0.0.1" for some address.
bool is_host_name(std::string_view text) {
  const std::string name = lower_case(text.ends_with('.') ? section_of(text) : text);
  const std::string_view last = name_of(name);
  return name.size() <= 253 && !name.starts_with('.') && !last.starts_with("0x") &&
         name.find("..") == std::string::npos &&
         name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-_.") == std::string::npos &&
         last.find_first_not_of("0123456789") != std::string_view::npos;
}

bool is_multicast(const Ip& ip) {
  return ip.is_ipv4() ? ipv4_number(ip) >> 28 == 0xe : ip.ip[0] == 0xff;
}

bool is_loopback(const Ip& ip) {
  return ip.is_ipv4() ? ipv4_number(ip) >> 24 == 127 : ip == parse_ip("::1");
}

bool is_unicast(const Ip& ip) {
  return !is_multicast(ip) && ip != Ip{} && ip != Ip::ipv4(0, 0) &&
         ip != Ip::ipv4(INADDR_BROADCAST, 0);
}

Ip network_of(Ip ip, unsigned prefix) {
  for (std::size_t bit = prefix + (ip.is_ipv4() ? 8 * ipv4_offset : 0); bit < 128; ++bit) {
    ip.ip[bit / 8] &= static_cast<std::uint8_t>(~(0x80 >> bit % 8));
  }
  return ip;
}

std::uint32_t id_from(const Ip& ip, bool clear_high_bit) {
  return ip.is_ipv4() ? ipv4_number(ip) & (clear_high_bit ? INT32_MAX : UINT32_MAX) : 0;
}

std::optional<Listener> parse_listener(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  std::string address = colon == std::string::npos ? "" : lower_case(text.substr(0, colon));
  if (address.empty() || address == "localhost") address = "127.0.0.1";
  if (address.starts_with('[') && address.ends_with(']')) {
    address = address.substr(1, address.size() - 2);
  } else if (address.find(':') != std::string::npos) {
    return std::nullopt;
  }
  const std::optional<std::uint64_t> port = parse_number(text.substr(colon + 1));
  if (!parse_ip(address) || !port || *port == 0 || *port > UINT16_MAX) return std::nullopt;
  return Listener{address, static_cast<std::uint16_t>(*port)};
}

}  // namespace rondo::engine::config

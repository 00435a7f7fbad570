#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <span>

// Between virtual interfaces, Linux carries a UDP_SEGMENT burst as one giant frame and splits it
// only at a UDP socket. A packet socket sees it unsplit and loses it. So a port that reads a packet
// socket sends this datagram to its peers, and a kernel port that hears it sends single frames for
// a while. No port hands it on. It can lower speed and nothing else, so it needs no seal.
namespace rondo::drivers::single_frames {

inline constexpr std::array<std::byte, 8> notice{std::byte{0},   std::byte{'s'}, std::byte{'i'},
                                                 std::byte{'n'}, std::byte{'g'}, std::byte{'l'},
                                                 std::byte{'e'}, std::byte{1}};
inline constexpr std::chrono::seconds repeat{1};
inline constexpr std::chrono::seconds lease{30};

inline bool is_notice(std::span<const std::byte> payload) {
  return payload.size() == notice.size() &&
         std::equal(notice.begin(), notice.end(), payload.begin());
}

}  // namespace rondo::drivers::single_frames

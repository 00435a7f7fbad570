#include "drivers/host/netlink.hpp"

#include <cerrno>

#include <linux/rtnetlink.h>

namespace rondo::drivers {

NetlinkWatch::NetlinkWatch()
    : socket_(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE)) {
  if (descriptor() < 0) return;
  const sockaddr_nl groups{
      .nl_family = AF_NETLINK,
      .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_ROUTE};
  if (::bind(descriptor(), reinterpret_cast<const sockaddr*>(&groups), sizeof groups) != 0) {
    socket_ = {};
  }
}

// Each notice is a datagram of its own, and only its start matters here.
std::vector<int> NetlinkWatch::take_deleted_interfaces() {
  constexpr int notices_max = 4096;  // A router's may never end.
  struct {
    nlmsghdr header;
    ifinfomsg link;
  } notice{};
  std::vector<int> deleted;
  for (int count = 0; count < notices_max && descriptor() >= 0; ++count) {
    const ssize_t size = ::recv(descriptor(), &notice, sizeof notice, 0);
    if (size < 0 && errno != ENOBUFS) break;
    // A bridge uses the same notice, in its own family, for a port that leaves it.
    if (size == sizeof notice && notice.header.nlmsg_type == RTM_DELLINK &&
        notice.link.ifi_family == AF_UNSPEC) {
      deleted.push_back(notice.link.ifi_index);
    }
  }
  return deleted;
}

}  // namespace rondo::drivers

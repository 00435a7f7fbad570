#pragma once

#include "drivers/ip/framer.hpp"
#include "drivers/port.hpp"

namespace rondo::drivers::ip {

// Keeps switches and routers sending us one multicast group (RFC 3376, with its fall-back to
// RFC 2236). It never leaves a report to another member, since a snooping switch needs each port's.
class Igmp {
 public:
  // A snooping switch with no querier forgets a silent member, typically after 260 s.
  static constexpr std::chrono::seconds unasked_interval{60};
  static constexpr std::chrono::seconds older_querier_timeout{260};
  static constexpr std::chrono::milliseconds join_interval{500};
  static constexpr int join_reports = 3;

  Igmp(Framer& framer, Ipv4 group) : framer_(framer), group_(group) {}

  // At start, and when the link returns.
  void join();
  // `message` is at least a ControlHeader, with a good checksum.
  void receive(Octets message, Time now);
  void maintain(Time now);

 private:
  void report(bool joining, Time now);

  Framer& framer_;
  Ipv4 group_;
  int joins_left_ = 0;
  Time report_at_;
  Time version_2_until_;
};

}  // namespace rondo::drivers::ip

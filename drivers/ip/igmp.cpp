#include "drivers/ip/igmp.hpp"

namespace rondo::drivers::ip {
namespace {

constexpr std::uint8_t igmp_query = 0x11;
constexpr std::uint8_t igmp_report_2 = 0x16;
constexpr std::uint8_t igmp_report_3 = 0x22;
constexpr Ipv4 all_igmp_3_routers = 0xe0000016;

// Excluding no source is how version 3 asks for every source.
struct ReportOfOneGroup {
  static constexpr std::uint8_t is_exclude = 2;
  static constexpr std::uint8_t to_exclude = 4;
  ControlHeader header;
  std::uint8_t record_type;
  std::uint8_t extra_words;
  Big16 sources;
  Big32 group;
};

}  // namespace

void Igmp::join() {
  joins_left_ = join_reports;
  report_at_ = {};
}

void Igmp::receive(Octets message, Time now) {
  ControlHeader header{};
  if (!take(message, header) || header.type != igmp_query) return;
  if (message.empty()) version_2_until_ = now + older_querier_timeout;
  // A cluster has too few members for their answers to need spreading out.
  if (header.rest == 0 || header.rest == group_) report_at_ = {};
}

void Igmp::maintain(Time now) {
  if (now < report_at_) return;
  report(joins_left_ > 0, now);
  if (joins_left_ > 0) --joins_left_;
  report_at_ = joins_left_ > 0 ? now + join_interval : now + unasked_interval;
}

void Igmp::report(bool joining, Time now) {
  if (now < version_2_until_) {
    const ControlHeader message{igmp_report_2, 0, 0, group_};
    framer_.igmp(group_, std::as_bytes(std::span(&message, 1)));
    return;
  }
  const std::uint8_t type = joining ? ReportOfOneGroup::to_exclude : ReportOfOneGroup::is_exclude;
  const ReportOfOneGroup message{{igmp_report_3, 0, 0, 1}, type, 0, 0, group_};
  framer_.igmp(all_igmp_3_routers, std::as_bytes(std::span(&message, 1)));
}

}  // namespace rondo::drivers::ip

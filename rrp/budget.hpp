#pragma once

// How much this node may send on one network. The best network has no limit, and sets the pace. A
// network on which the peers find us behind gets a budget, in bytes for each probe period. The
// budget falls while they say so, grows while it is used up, and ends once it has been more than
// enough for a while. So a network with less capacity ends up with what it can carry, and one that
// is behind even when idle carries nothing.

#include <cstddef>
#include <cstdint>

#include "srp/time.hpp"

namespace rondo::rrp {

struct Timing {
  Duration period = 1s;
  Duration rotation{};
};

class Budget {
 public:
  bool limited() const { return limited_; }
  // It has been more than enough for a while.
  bool ample() const { return ample_for_ > least_patience; }
  double spent() const { return spent_; }
  double per_period() const { return per_period_; }

  // A repair may overdraw it a little, since the other networks may just have died.
  bool allows(bool repair, const Timing& timing, Instant now);
  // A few in each period are free.
  bool take_spare_token() { return spare_tokens_++ < 32; }
  void spend(std::size_t bytes, std::size_t packets = 1) {
    const auto on_the_wire = static_cast<double>(bytes + packets * framing);
    spent_ += on_the_wire;
    credit_ -= on_the_wire;
  }

  // A period ends in which the network was behind, or one in which it was not.
  void cut(double best_spent);
  void relax();

  void close();
  void reopen();
  void lift() { limited_ = false; }

 private:
  static constexpr std::size_t framing = 90;  // The envelope and the headers, roughly.
  static constexpr std::uint64_t least_patience = 16;

  void end_period();

  bool limited_ = false;
  double per_period_ = 0;
  double credit_ = 0;
  Instant refilled_at_ = long_ago;
  double spent_ = 0;  // Half is forgotten each period, so it comes to twice a period's bytes.
  bool refused_ = false;
  bool grown_ = false;  // Since the last cut.
  bool near_capacity_ = false;
  std::uint64_t spare_tokens_ = 0;

  // In periods.
  std::uint64_t since_cut_ = std::uint64_t{1} << 32;
  std::uint64_t ample_for_ = 0;
  std::uint64_t patience_ = least_patience;  // How long it must be ample before it ends.
};

}  // namespace rondo::rrp

#pragma once

#include <deque>
#include <optional>
#include <variant>
#include <vector>

#include <rondo/events.hpp>

#include "apps/corosync/cpg/api.hpp"

namespace rondo::cpg {

// Callbacks own their arguments: one may change its message, dispatch again, or finalize.
struct Deliver {
  cpg_name group{};
  Member sender;
  std::vector<std::byte> payload;
};

struct Confchg {
  cpg_name group{};
  std::vector<cpg_address> members;
  std::vector<cpg_address> left;
  std::vector<cpg_address> joined;
};

struct TotemConfchg {
  cpg_ring_id ring{};
  std::vector<std::uint32_t> nodes;
};

// Turns a session's views into the callbacks that corosync would make.
class Translator {
 public:
  using Change = std::variant<Confchg, TotemConfchg>;

  explicit Translator(bool initial_totem_conf) : initial_due_(initial_totem_conf) {}

  void take(const View& view);
  void take(const Cluster& cluster);

  bool empty() const { return changes_.empty(); }
  Change pop();

 private:
  std::deque<Change> changes_;
  std::optional<TotemConfchg> ring_;
  bool initial_due_;
  bool started_ = false;
};

}  // namespace rondo::cpg

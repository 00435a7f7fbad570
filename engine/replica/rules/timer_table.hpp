#pragma once

// The timers that the state machine has set. They are part of the replicated state.

#include <map>
#include <optional>
#include <set>

#include <rondo/state_machine.hpp>

#include "engine/replica/rules/stream.hpp"

namespace rondo::replica {

class TimerTable final : public Timers {
 public:
  void set(std::uint64_t id, Timestamp at) override {
    cancel(id);
    by_id_[id] = at;
    by_time_.emplace(at, id);
  }

  void cancel(std::uint64_t id) override {
    if (const auto timer = by_id_.extract(id)) by_time_.erase({timer.mapped(), id});
  }

  std::optional<Timestamp> next() const {
    return by_time_.empty() ? std::nullopt : std::optional{by_time_.begin()->first};
  }

  std::uint32_t count_due(Timestamp now, std::uint32_t most) const {
    std::uint32_t count = 0;
    for (const auto& [at, id] : by_time_) {
      if (at > now || count == most) break;
      ++count;
    }
    return count;
  }

  std::optional<std::uint64_t> take_due(Timestamp now) {
    if (count_due(now, 1) == 0) return std::nullopt;
    const std::uint64_t id = by_time_.begin()->second;
    cancel(id);
    return id;
  }

  void save(std::ostream& out) const {
    write_to(out, std::uint64_t{by_id_.size()});
    for (const auto& [id, at] : by_id_) write_to(out, id, at.time_since_epoch().count());
  }

  void load(std::istream& in) {
    by_id_.clear();
    by_time_.clear();
    for (auto count = read_from<std::uint64_t>(in); count > 0 && in; --count) {
      const auto id = read_from<std::uint64_t>(in);
      set(id, Timestamp{std::chrono::nanoseconds{read_from<std::int64_t>(in)}});
    }
  }

 private:
  std::map<std::uint64_t, Timestamp> by_id_;
  std::set<std::pair<Timestamp, std::uint64_t>> by_time_;
};

}  // namespace rondo::replica

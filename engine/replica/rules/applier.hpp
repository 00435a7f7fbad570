#pragma once

// The replicated state: the user's machine, the clients, the timers and the leader. It depends on
// nothing but the committed records.

#include <memory>

#include "engine/replica/rules/client_table.hpp"
#include "engine/replica/rules/timer_table.hpp"

namespace rondo::replica {

// Takes what a client should be told. It may leave it unsent, since the client can ask again.
class ReplySink {
 public:
  virtual void send(const ClientHeader& to, const Resumed& resumed) = 0;
  virtual void send(const ClientHeader& to, const Reply& reply, std::string_view body) = 0;
  // No more should be made for now.
  virtual bool congested() const = 0;

 protected:
  ~ReplySink() = default;
};

class Applier {
 public:
  // A plain log has no machine.
  Applier(const Settings& settings, StateMachine* machine, ReplySink& sink)
      : tuning_(settings.tuning),
        window_(settings.window()),
        machine_(machine),
        sink_(sink),
        clients_(tuning_) {}

  // The record must follow applied(). False if its replies have congested the sink before it was
  // done. It must then be given again, and meanwhile the state cannot be saved.
  bool apply(const Record& record);
  void save(std::ostream& out) const;
  // The state is unusable from here until loaded() is called.
  void load(std::istream& in);
  void loaded(const Prefix& prefix);

  bool usable() const { return usable_; }
  const Prefix& applied() const { return applied_; }
  bool within_record() const { return commands_done_ != 0; }
  std::uint64_t position() const { return applied_.end.position + commands_done_; }
  const TimerTable& timers() const { return timers_; }
  Node leader() const { return leader_; }
  std::uint64_t fence() const { return fence_; }

 private:
  void apply_epoch(const Record& record);
  void apply_client_record(const Record& record);
  void apply_commands(const Record& record, const ClientHeader& from, ClientTable::Row& row);
  void apply_resume(const Record& record, const ClientHeader& from, const ClientTable::Row& row);
  void apply_timers(const Record& record);
  void apply_leader(const LeaderBody& body);
  void reply(const ClientHeader& to, ClientTable::Row& row, const Reply& reply,
             std::string_view body = {});
  std::size_t replies_room() const {
    return tuning_.batch + sizeof(std::uint32_t) + max_command_size;
  }
  std::uint32_t window_among(std::size_t clients) const;

  const Tuning& tuning_;
  std::size_t window_;
  StateMachine* machine_;
  ReplySink& sink_;
  bool usable_ = true;
  Prefix applied_;
  std::uint32_t commands_done_ = 0;  // Of the next record.
  ClientTable clients_;
  TimerTable timers_;
  Node leader_ = 0;
  std::uint64_t fence_ = 0;

  // These are not replicated. The clients that are sending share the window.
  std::size_t active_clients_ = 1;
  std::uint64_t counted_at_ = 0;
  // Its pages are touched only as far as the replies go.
  std::unique_ptr<std::byte[]> replies_ =
      std::make_unique_for_overwrite<std::byte[]>(replies_room());
};

}  // namespace rondo::replica

#pragma once

#include <deque>
#include <exception>

#include "engine/replica/rules/host.hpp"
#include "tests/sim/replica/site.hpp"

namespace rondo::sim {

// A program with an observer's session, under a supervisor that starts it again whenever it ends.
// It gets a turn only when it has input or a deadline.
class Process : public replica::Host {
 public:
  Process(Site& site, Machine machine, const char* role);
  ~Process() override;

  Machine machine() const { return machine_; }
  bool alive() const { return alive_; }
  void wake();
  void trace(std::string_view text) const;

  // `then` runs once it is dead, which for one that waits for its disk is when that wait ends.
  void kill(Duration downtime, std::function<void()> then = {});
  // Lets time pass in the middle of a turn.
  void block_for(Duration duration);
  void pause(Duration duration);
  void skip_messages(Duration duration);
  void refuse_sends(Duration duration);
  // Ends those three, and any downtime.
  void resume();

  Member self() const override { return connection_->client.member(); }
  void join(std::string_view group) override;
  bool send(std::string_view group, Bytes message) override;
  void listen_directly(std::uint64_t client) override { site_.listeners[client] = this; }
  bool send_directly(std::uint64_t client, Bytes message) override;
  const Batch* receive() override;
  Instant now() override { return site_.now() + clock_offset_; }
  Timestamp wall_clock() override { return site_.wall_clock(machine_); }
  std::uint64_t random() override { return site_.random.next(); }
  void log(LogLevel /*level*/, std::string_view line) override { trace(line); }

 protected:
  virtual void begin() = 0;
  // Gives the time of the next, by the process's own clock.
  virtual Instant turn() = 0;
  // Drops all that it had in memory.
  virtual void discard() = 0;

  bool in_turn() const { return in_turn_; }
  bool dying() const { return dying_; }

  Site& site_;

 private:
  void wake_at(Instant when);
  void run();
  Instant live();
  void end();
  void set_skipping(bool skipping);
  const Batch* gather();
  const Batch* take_direct();
  void reconnect();

  Machine machine_;
  const char* role_;
  std::uint32_t pid_ = 0;
  Duration clock_offset_{};
  bool alive_ = false;
  bool in_turn_ = false;
  bool woken_in_turn_ = false;
  bool dying_ = false;
  std::vector<std::function<void()>> after_death_;
  std::exception_ptr failure_;  // Of the rest of the site, while this process was blocked.
  Instant due_ = never;
  Instant paused_until_ = long_ago;
  std::size_t turns_ = 0;

  std::shared_ptr<Connection> connection_;
  std::vector<std::string> groups_;
  bool told_of_loss_ = false;
  Instant full_until_ = long_ago;
  bool wants_room_ = false;
  std::deque<std::string> direct_;  // Messages that have skipped the ring.

  // The batch, and what it points to.
  Batch batch_;
  Gap gap_;
  std::vector<Message> messages_;
  std::vector<Stamp> stamps_;
  std::array<std::string, 16> payloads_;
};

}  // namespace rondo::sim

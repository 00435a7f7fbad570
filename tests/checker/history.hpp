#pragma once

// Checks a replicated log from the outside. It is told of calls and results as they happen, and
// knows nothing of how replicas agree. Each result reveals a part of the one history, and no two
// may contradict each other.

#include <map>
#include <vector>

#include <rondo/log_client.hpp>

#include "tests/checker/history_model.hpp"

namespace rondo::checker {

class History {
 public:
  struct Terms {
    bool plain = false;      // It has no state machine.
    bool forgetful = false;  // Its tables are so small that it may forget a client or a reply.
  };

  explicit History(Terms terms) : terms_(terms) {}

  // Clients.

  std::uint32_t add_client();
  std::uint32_t next_id(std::uint32_t client) const;
  // An empty command stands for a barrier.
  void submitted(std::uint32_t client, std::string command);
  void completed(std::uint32_t client, const Outcome& outcome);
  std::size_t pending(std::uint32_t client) const;
  // For a linearizable query, `at_least` is what committed() gave when it was called.
  void answered(std::uint64_t at_least, std::string_view answer);
  void read(std::uint64_t from, const LogPage& page);

  // Trims of a plain log. A replica that has confirmed one must pass it on to any that starts later
  // and catches up from it. One that starts again may have forgotten it.

  // Gives a ticket for the confirmations.
  std::uint64_t trimmed(std::uint64_t before);
  void trim_confirmed(std::uint64_t ticket, std::uint32_t node, std::uint64_t before);
  void replica_started(std::uint32_t node) { lives_[node] = {.since = ++clock_}; }
  void catches_up(std::uint32_t node, std::uint32_t peer);
  // The lowest position that the replica would serve.
  void serves_from(std::uint32_t node, std::uint64_t first);

  // State machines.

  void applied(ModelState before, const rondo::Entry& entry);
  void loaded(ModelState state);
  // `before` is the highest fence that this state machine has had.
  void led(std::uint32_t node, std::uint64_t before, std::uint64_t fence);

  // The loss of a majority.

  // Nothing that is submitted from now on may commit until the log is forced.
  void majority_lost() { era_ = Era::lost; }
  // It may come back with any command up to here, though an earlier loss lies between.
  void replica_sent_away();
  // The entries after `kept` may be given up.
  void forced(std::uint64_t kept);
  bool submitted_since_loss(const rondo::Entry& entry);

  // The highest position that any result has shown to be committed.
  std::uint64_t committed() const { return committed_; }
  std::uint64_t last_command() const;
  bool is_latest(ModelState state) const { return state == model_; }
  std::uint64_t highest_fence() const { return fences_.empty() ? 0 : fences_.rbegin()->first; }
  std::size_t timers_set() const { return timers_.due.size(); }

  // Checks what only the whole shows: the order of times, and of each client's commands.
  void review();
  // The first promise that was broken, or empty. Nothing here throws, since the code under test
  // might catch it.
  const std::string& violation() const { return violation_; }

 private:
  enum class Era : std::uint8_t { sound, lost, forced };

  struct Call {
    std::string command;
    std::uint64_t committed_before = 0;
    Era era = Era::sound;
    std::uint64_t position = 0;
  };
  struct Client {
    std::vector<Call> calls;
    std::size_t completed = 0;
    std::uint64_t last_told = 0;
  };
  // What is known of one position.
  struct Slot {
    std::optional<std::string> command;  // Empty if it is known to hold none.
    std::optional<Timestamp> time;
    std::optional<std::uint64_t> timer;
    std::optional<ModelState> state;
  };
  // Of a replica, since it last started.
  struct Life {
    std::uint64_t since = 0;
    std::map<std::uint64_t, std::uint64_t> confirmed;  // Trims, and when a client first heard so.
    std::uint64_t inherited = 0;                       // The highest trim of its sources.
  };
  struct ModelTimers final : Timers {
    void set(std::uint64_t id, Timestamp at) override { due[id] = at; }
    void cancel(std::uint64_t id) override { due.erase(id); }

    std::map<std::uint64_t, Timestamp> due;
  };

  void report(std::string what);
  bool reach(std::uint64_t position);
  Call* find_call(std::string_view command);
  void place(std::uint64_t position, std::string_view command);
  void place(const rondo::Entry& entry);
  void place_nothing(std::uint64_t from, std::uint64_t before);
  void check_reply(const Call& call, const Outcome& outcome);
  bool is_known(ModelState state) const;
  void run_timers(const rondo::Entry& entry);
  void review_client(std::size_t client);

  Terms terms_;
  Era era_ = Era::sound;
  std::vector<Client> clients_;
  std::vector<Slot> slots_{Slot{.state = ModelState{}}};  // By position.
  std::uint64_t committed_ = 0;
  std::uint64_t trimmed_ = 1;
  std::uint64_t clock_ = 0;  // It orders starts, trims and confirmations.
  std::map<std::uint32_t, Life> lives_;
  ModelState model_;  // After the last entry that any replica has applied, as are the timers.
  ModelTimers timers_;
  std::map<std::uint64_t, std::uint32_t> fences_;
  std::string violation_;
};

}  // namespace rondo::checker

#pragma once

#include <map>
#include <optional>

#include "apps/rondo/bench/histogram.hpp"
#include "apps/rondo/bench/tally.hpp"

namespace rondo::bench {

inline constexpr std::uint64_t size_min = 16;
inline constexpr std::uint64_t size_max = 16 << 20;
inline constexpr std::uint64_t rate_max = 100'000'000;
inline constexpr std::uint64_t milliseconds_max = 86'400'000;

// One measurement, as the leader announces it.
struct Trial {
  enum class Load : std::uint32_t { leader_floods, all_flood, round_trips };

  std::uint32_t version = 1;  // Of every message in the group.
  Load load = Load::leader_floods;
  std::uint64_t size = 0;
  std::uint64_t rate = 0;  // Round trips a second. Zero begins each when the last has ended.
  std::uint64_t milliseconds = 0;
};

struct Result {
  Trial trial;
  std::size_t members = 0;
  std::uint64_t messages = 0;  // That every member received, answers included.
  Duration elapsed{};          // Until the last member said so.
  Duration longest_pause{};    // Between two deliveries, on any member.
  Histogram round_trips;
};

// A member of the benchmark's group. One leads: it announces a trial, every member sends its share
// and says how many that was, and then each reports what it received.
class Participant final : private Listener {
 public:
  explicit Participant(Transport& transport) : transport_(transport), self_(transport.self()) {}

  // Waits for at least this many nodes and members, and gives the number of nodes that there are.
  std::size_t gather(std::size_t nodes, std::size_t members);
  Result lead(const Trial& trial);
  void dismiss();

  // Plays the leader's trials until it is dismissed.
  void follow();

 private:
  // The low byte of a message's first word. The rest of the word is a number.
  enum class Kind : std::uint8_t { start = 1, data, done, report, dismiss };

  struct Report {
    std::uint64_t messages = 0;
    std::uint64_t order = 0;
    std::int64_t longest_pause = 0;
  };
  // How many messages this member should have sent by now, and whether that is all.
  struct Quota {
    std::uint64_t due = 0;
    bool last = false;
  };

  void on_message(Peer sender, Bytes payload) override;
  void on_members(std::span<const Peer> members) override;
  void on_start(Peer sender, Bytes body);

  void run_trial();
  Duration offer(Instant now);
  Quota quota(Instant now);
  Instant intended(std::uint64_t number) const;
  bool send(Kind kind, std::uint64_t number, Bytes body = {});
  void send_until_accepted(Kind kind, Bytes body = {});
  template <class Condition>
  void await(Condition condition, Duration step = wait_step);

  Transport& transport_;
  const Peer self_;
  std::vector<Peer> members_;
  std::optional<Peer> leader_;
  bool dismissed_ = false;

  // Of the latest trial.
  Trial trial_;
  bool in_trial_ = false;
  std::optional<Tally> tally_;
  std::optional<Peer> answerer_;
  Instant began_;
  Instant asked_;
  std::uint64_t sent_ = 0;
  bool said_done_ = false;
  Histogram round_trips_;
  std::map<Peer, Report> reports_;
};

}  // namespace rondo::bench

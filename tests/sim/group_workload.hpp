#pragma once

#include <list>
#include <map>
#include <set>
#include <unordered_map>

#include "tests/engine/groups/memory_client.hpp"
#include "tests/sim/random.hpp"
#include "tests/sim/workload.hpp"

namespace rondo::sim {

// What the clients of all nodes have seen, for comparing.
struct ClientHistory {
  std::uint32_t last_pid = 0;
  // From one view to the next, a digest of the messages. It is the same for all who see both.
  std::map<std::pair<std::string, std::string>, std::size_t> intervals;
  // By a hash of group, sender and number.
  std::unordered_map<std::size_t, Stamp> stamps;
  Timestamp clock;
};

// The shipped packing and group code, with clients that come, go, send, fall behind, observe and
// evict at random. Each checks what it receives, and throws if that is wrong.
class GroupWorkload final : public Workload {
 public:
  GroupWorkload(srp::NodeId self, std::size_t nodes, ClientHistory& history);

  std::size_t backlog(std::size_t room) override { return groups_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) override {
    groups_.set_time(history_.clock += 1ns);
    return groups_.fill(room, admit);
  }
  void deliver(const srp::Delivery& delivery) override;
  void release_payloads() override { groups_.release_payloads(); }
  void install(const srp::Configuration& configuration) override;

  void act(Random& random, double safe_share);
  void stop_activity();

  // False if there is no client. Until it is released, any message that reaches it is a fault, so
  // none may be on its way.
  bool slow_down_a_reader();
  void release_the_reader();
  void send_to_every_group(Random& random);

  // Once all is delivered: who is in each group here, and who they think is.
  using Memberships = std::map<std::string, std::set<Member>>;
  void count_in(Memberships& memberships) const;
  void check_against(const Memberships& memberships) const;

 private:
  // One client's side of one group, which it joins once.
  struct Subscription {
    std::uint32_t sent = 0;
    std::map<Member, std::uint32_t> received;
    std::set<Member> may_have_missed;
    std::set<Member> members;
    std::string view;
    std::size_t digest = 0;
    bool has_gap = false;  // Since the last view.
  };
  struct SimClient {
    SimClient(engine::Groups& node, Member member) : client(node, member) {}

    test::MemoryClient client;
    std::map<std::string, Subscription, std::less<>> groups;
    bool leaving = false;
    bool held_back = false;
    Position position;
  };

  void add_client(Random& random);
  static void send(SimClient& user, const std::string& group, Random& random, double safe_share);
  void read(srp::Guarantee carried_as);
  static void on_message(SimClient& user, const Message& message, srp::Guarantee carried_as);
  void on_stamp(SimClient& user, const Message& message, const Stamp& stamp);
  static void on_gap(SimClient& user, const Gap& gap);
  void on_view(SimClient& user, const View& view);
  void check_quorum() const;

  srp::NodeId self_;
  std::size_t nodes_;
  ClientHistory& history_;
  engine::Groups groups_;
  std::size_t ring_size_ = 0;  // Of the latest configuration.
  std::list<SimClient> users_;
};

}  // namespace rondo::sim

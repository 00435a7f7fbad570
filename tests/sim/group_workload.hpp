#pragma once

#include <list>
#include <map>
#include <set>

#include "tests/engine/groups/memory_client.hpp"
#include "tests/sim/random.hpp"
#include "tests/sim/workload.hpp"

namespace rondo::sim {

// What the clients of all nodes have seen, for comparing.
struct ClientHistory {
  std::uint32_t last_pid = 0;
  // From one view to the next, a digest of the messages. It is the same for all who see both.
  std::map<std::pair<std::string, std::string>, std::size_t> intervals;
};

// The shipped packing and group code, with clients that come, go, send and fall behind at random.
// Each checks what it receives, and throws if that is wrong.
class GroupWorkload final : public Workload {
 public:
  GroupWorkload(srp::NodeId self, std::size_t nodes, ClientHistory& history);

  std::size_t backlog(std::size_t room) override { return groups_.backlog(room); }
  srp::Filled fill(MutableBytes room, srp::Admit admit) override {
    return groups_.fill(room, admit);
  }
  void deliver(const srp::Delivery& delivery) override { groups_.deliver(delivery); }
  void install(const srp::Configuration& configuration) override { groups_.install(configuration); }

  void act(Random& random, double safe_share);
  void stop_activity();
  void read();

  // Once all is delivered: who is in each group here, and who they think is.
  using Memberships = std::map<std::string, std::set<Member>>;
  void count_in(Memberships& memberships) const;
  void check_against(const Memberships& memberships) const;

 private:
  struct SimClient {
    SimClient(engine::Groups& groups, Member member, std::string name)
        : client(groups, member), group(std::move(name)) {}

    test::MemoryClient client;
    std::string group;  // It joins one, once.
    bool leaving = false;
    std::uint32_t sent = 0;
    std::map<Member, std::uint32_t> received;
    std::set<Member> members;
    std::string view;
    std::size_t digest = 0;
  };

  void send(SimClient& user, Random& random, double safe_share);
  static void on_message(SimClient& user, const Message& message);
  void on_view(SimClient& user, const View& view);

  srp::NodeId self_;
  ClientHistory& history_;
  engine::Groups groups_;
  std::list<SimClient> users_;
};

}  // namespace rondo::sim

#include <map>

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <rondo/session.hpp>

#include "apps/rondo/command.hpp"
#include "engine/text/printable.hpp"

namespace rondo::cli {
namespace {

using MembersByGroup = std::map<std::string, std::vector<Member>>;

void print_groups(const MembersByGroup& groups) {
  if (groups.empty()) fmt::print("No group has a member.\n");
  for (const auto& [name, members] : groups) {
    fmt::print("{}\n", engine::printable(name));
    for (const Member& member : members) {
      fmt::print("  node {}, pid {}, connection {}\n", member.node, member.pid, member.connection);
    }
  }
}

void print_groups_json(const MembersByGroup& groups) {
  auto all = nlohmann::ordered_json::array();
  for (const auto& [name, members] : groups) {
    all.push_back({{"name", name}});
    for (const Member& member : members) {
      all.back()["members"].push_back(
          {{"node", member.node}, {"pid", member.pid}, {"connection", member.connection}});
    }
  }
  fmt::print("{}\n", all.dump(2, ' ', true, nlohmann::json::error_handler_t::replace));
}

class GroupsCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.socket(socket_);
    arguments.flag("--json", json_, "Print JSON");
  }
  int run() override {
    MembersByGroup groups;
    for (const Membership& each : list_groups(socket_)) groups[each.group].push_back(each.member);
    (json_ ? print_groups_json : print_groups)(groups);
    return 0;
  }

 private:
  std::string socket_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> groups_command() { return std::make_unique<GroupsCommand>(); }

}  // namespace rondo::cli

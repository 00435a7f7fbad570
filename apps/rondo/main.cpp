#include <vector>

#include "apps/rondo/command.hpp"

namespace rondo::cli {
namespace {

struct Listed {
  const char* name;
  const char* summary;
  std::unique_ptr<Command> command;
};

// In the order that --help shows them.
std::vector<Listed> all_commands() {
  std::vector<Listed> all;
  const auto add = [&](const char* name, const char* summary, std::unique_ptr<Command> command) {
    all.push_back({name, summary, std::move(command)});
  };
  add("demo", "Watch three nodes survive a cut ring and a death", demo_command());
  add("send", "Send each line of input to a group", send_command());
  add("recv", "Join a group and print its messages", recv_command());
  add("exec", "Run an unmodified libcpg program on Rondo", exec_command());
  add("bench", "Measure the cluster's throughput and latency", bench_command());
  add("status", "Show the node, its members and its rings", status_command());
  add("top", "Show rates, rings and clients, live", top_command());
  add("groups", "List every group and its members", groups_command());
  add("trace", "Print recent protocol events, even after a crash", trace_command());
  add("reload", "Make the daemon read its config file again", reload_command());
  add("ring", "Take a ring out of use, or put it back", ring_command());
  add("evict", "Disconnect a slow reader, on any node", evict_command());
  add("check", "Check a config file and print its effective values", check_command());
  add("doctor", "Check that this host is ready for a config", doctor_command());
  add("keygen", "Make a key for sealing", keygen_command());
  return all;
}

}  // namespace
}  // namespace rondo::cli

int main(int argc, char** argv) {
  using namespace rondo::cli;
  const std::vector<Listed> commands = all_commands();
  Command* chosen = nullptr;
  const auto declare = [&](Arguments& arguments) {
    for (const Listed& listed : commands) {
      Arguments own =
          arguments.subcommand(listed.name, listed.summary, [&] { chosen = listed.command.get(); });
      listed.command->declare(own);
    }
  };
  return run(
      {"rondo", "Use and look after a Rondo cluster.", declare, [&] { return chosen->run(); }},
      argc, argv);
}

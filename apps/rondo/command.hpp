#pragma once

#include <memory>

#include "apps/cli/arguments.hpp"

namespace rondo::cli {

// One subcommand of `rondo`, in a file of its own. main.cpp lists them.
class Command {
 public:
  virtual ~Command() = default;

  virtual void declare(Arguments& arguments) = 0;
  // The exit status. To fail, throw an exception that carries one sentence.
  virtual int run() = 0;
};

std::unique_ptr<Command> check_command();
std::unique_ptr<Command> keygen_command();
std::unique_ptr<Command> send_command();
std::unique_ptr<Command> recv_command();
std::unique_ptr<Command> log_command();
std::unique_ptr<Command> exec_command();
std::unique_ptr<Command> bench_command();
std::unique_ptr<Command> status_command();
std::unique_ptr<Command> top_command();
std::unique_ptr<Command> groups_command();
std::unique_ptr<Command> trace_command();
std::unique_ptr<Command> reload_command();
std::unique_ptr<Command> ring_command();
std::unique_ptr<Command> evict_command();
std::unique_ptr<Command> demo_command();
std::unique_ptr<Command> doctor_command();

}  // namespace rondo::cli

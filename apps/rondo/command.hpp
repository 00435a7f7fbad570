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
std::unique_ptr<Command> status_command();

}  // namespace rondo::cli

#include <stdexcept>

#include "apps/rondo/command.hpp"

namespace rondo::cli {
namespace {

class StatusCommand final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.socket(socket_);
    arguments.flag("--json", json_, "Print JSON");
  }
  int run() override { throw std::runtime_error("This build has no daemon to ask."); }

 private:
  std::string socket_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> status_command() { return std::make_unique<StatusCommand>(); }

}  // namespace rondo::cli

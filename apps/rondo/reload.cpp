#include <fmt/core.h>

#include "apps/rondo/command.hpp"
#include "engine/client/admin_request.hpp"

namespace rondo::cli {
namespace {

class ReloadCommand final : public Command {
 public:
  void declare(Arguments& arguments) override { arguments.socket(socket_); }
  int run() override {
    engine::admin_request(socket_, "reload");
    fmt::print("This node has taken its config file. Reload the other nodes too.\n");
    return 0;
  }

 private:
  std::string socket_;
};

}  // namespace

std::unique_ptr<Command> reload_command() { return std::make_unique<ReloadCommand>(); }

}  // namespace rondo::cli

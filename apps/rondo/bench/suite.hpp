#pragma once

#include <string>
#include <vector>

#include "apps/cli/arguments.hpp"
#include "apps/rondo/bench/participant.hpp"

namespace rondo::bench {

// The command line and the output of `rondo bench`, for any transport.
class Suite {
 public:
  void declare(cli::Arguments& arguments);
  // Throws for a wrong option, so call it before connecting.
  void plan();
  // `nodes` take part, unless the command line says otherwise.
  void run(Transport& transport, std::size_t nodes) const;

 private:
  std::vector<Result> lead(Participant& participant, std::size_t nodes) const;

  bool follow_ = false;
  bool json_ = false;
  std::optional<std::uint64_t> nodes_;
  std::optional<std::uint64_t> members_;
  std::optional<std::uint64_t> milliseconds_;
  std::string only_;
  std::string senders_ = "both";
  std::string sizes_ = "64,256,1024,4096,16384,65536,262144,1048576";
  std::string rates_ = "0,1000,10000,100000";
  std::vector<Trial> trials_;
};

}  // namespace rondo::bench

#pragma once

#include "tests/sim/replica/caller.hpp"
#include "tests/sim/replica/process.hpp"

namespace rondo::replica {
class Client;
}

namespace rondo::sim {

// The shipped rules of a client. Beside its commands it has one request at a time, which any new
// one replaces.
class ClientProcess final : public Process {
 public:
  ClientProcess(Site& site, Machine machine, const char* role = "client");
  ~ClientProcess() override;

  void call(std::size_t times);
  bool idle() const { return (!caller_ || caller_->idle()) && !next_ && awaited_ == Awaited::none; }

  void read(std::uint64_t from, Consistency consistency);
  // Page after page from this node's replica, until it has seen that position.
  void read_through(std::uint64_t position);
  void query(Consistency consistency);
  void ask_status();
  void change_voters(const std::vector<std::uint32_t>& voters);
  void trim(std::uint64_t before);
  void force(const std::vector<std::uint32_t>& voters);
  void cancel();

 private:
  enum class Awaited : std::uint8_t { none, page, barrier, answer };
  struct Trim {
    std::uint64_t before;
    std::uint64_t ticket;
  };

  void begin() override;
  Instant turn() override;
  void discard() override;

  // The process makes the call in its next turn, since it may be paused or down.
  void request(std::function<void()> call);
  void start_read(std::uint64_t from, Consistency consistency);
  void take_outcomes();
  void take_answer();
  void take_confirmations();

  std::unique_ptr<replica::Client> client_;
  std::optional<Caller> caller_;
  std::function<void()> next_;
  Awaited awaited_ = Awaited::none;
  std::optional<Trim> trim_;
  std::uint64_t from_ = 0;
  std::uint64_t through_ = 0;
  std::uint64_t barrier_ = 0;
  std::uint64_t at_least_ = 0;
};

}  // namespace rondo::sim

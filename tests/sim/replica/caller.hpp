#pragma once

#include "tests/sim/replica/site.hpp"

namespace rondo::sim {

// Submits commands and barriers through a client or a replica, and tells the history of each call
// and outcome. It is one client to the history, so it ends with its process.
class Caller {
 public:
  explicit Caller(Site& site) : site_(site), client_(site.history.add_client()) {}

  void want(std::size_t calls) { wanted_ += calls; }
  bool idle() const { return wanted_ == 0 && site_.history.pending(client_) == 0; }

  // What finds no room waits for a later turn.
  template <class Log>
  void submit_to(Log& log) {
    while (wanted_ > 0 && (site_.random.chance(0.1) ? barrier(log) != 0 : command(log))) --wanted_;
  }

  // Gives its id, or zero if there was no room.
  template <class Log>
  std::uint64_t barrier(Log& log) {
    const std::uint64_t id = site_.history.next_id(client_);
    return accept(log.barrier(), {}) ? id : 0;
  }

  void take(const Outcome& outcome);

 private:
  template <class Log>
  bool command(Log& log) {
    const std::string text = draw_command();
    return accept(log.submit(text), text);
  }
  std::string draw_command();
  bool accept(Status status, const std::string& command);

  Site& site_;
  std::uint32_t client_;
  std::size_t wanted_ = 0;
};

}  // namespace rondo::sim

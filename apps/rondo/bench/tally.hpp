#pragma once

#include <vector>

#include "apps/rondo/bench/transport.hpp"

namespace rondo::bench {

// One member's account of a trial: what each sender's messages must hold, and whether they did.
// Whatever is wrong is thrown at once.
class Tally {
 public:
  struct Sender {
    Peer peer;
    std::uint64_t received = 0;
    bool done = false;
  };

  Tally(std::span<const Peer> members, std::size_t body_size);

  // A window on fixed noise that moves with each message, so that making a body is a copy and
  // checking it a comparison.
  Bytes body(Peer sender, std::uint64_t number) const {
    return {noise_.data() + (number * 67 + sender.node * std::uint64_t{389}) % shifts, body_size_};
  }

  void take(Peer from, std::uint64_t number, Bytes received);
  void close(Peer from, std::uint64_t sent);

  Sender& sender(Peer peer);
  std::span<const Sender> senders() const { return senders_; }
  bool complete() const { return done_ == senders_.size(); }
  std::uint64_t messages() const { return messages_; }
  // Depends on how the senders' messages were interleaved.
  std::uint64_t order() const { return order_; }

 private:
  static constexpr std::size_t shifts = 4096;

  std::vector<Sender> senders_;
  std::size_t body_size_;
  std::vector<std::byte> noise_;
  std::size_t done_ = 0;
  std::uint64_t messages_ = 0;
  std::uint64_t order_ = 0;
};

}  // namespace rondo::bench

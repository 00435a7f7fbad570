#pragma once

// Finds out that every member has a message in one rotation, where the token's aru takes two.
//
// The token carries a roll call: a sequence number, and how many members in a row have had all
// messages up to it. A member that has less lowers the number, which stays true of those before it.
// The member that would make the count whole knows, as the token arrives, that those messages are
// stable. It may deliver the safe ones before its visit, so an answer leaves with the same token,
// and it tells the others at once.
//
// A member in Recovery clears the count, so a whole count also shows that all have installed the
// ring. The aru still decides what is freed, and covers any notice that is lost.

#include <algorithm>

#include "srp/wire.hpp"

namespace rondo::srp {

class Stability {
 public:
  void start(MessageSeq origin) { stable_ = origin; }

  MessageSeq stable() const { return stable_; }
  void raise(MessageSeq seq) { stable_ = std::max(stable_, seq); }

  // The token has come, in Operational.
  void on_token(const RollCall& call, MessageSeq my_aru, std::size_t members) {
    if (call.count + std::size_t{1} == members) raise(std::min(call.seq, my_aru));
  }

  // The token is about to leave, in Operational.
  void answer(RollCall& call, MessageSeq my_aru, std::size_t members) const {
    const bool open = call.count > 0 && call.count + std::size_t{1} < members && call.seq > stable_;
    if (open) {
      call = {std::min(call.seq, my_aru), static_cast<std::uint8_t>(call.count + 1)};
    } else {
      call = my_aru > stable_ ? RollCall{my_aru, 1} : RollCall{};
    }
  }

 private:
  MessageSeq stable_;  // Every member has everything up to here.
};

}  // namespace rondo::srp

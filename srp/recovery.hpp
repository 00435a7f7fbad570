#pragma once

#include <vector>

#include "srp/commit.hpp"
#include "srp/history.hpp"

namespace rondo::srp {

// Makes the members that come from one old ring, the transitional set, agree on how it ended. They
// resend its messages wrapped on the new ring, and then each delivers the same ones.
//
// Past a gap, a message is delivered only if we are obliged to its sender: we have held everything
// that the sender had, so nothing it depends on is missing. A node takes on the obligations once
// it has all the wrappers, because from then on a peer may install. If that recovery fails they
// travel in the next commit token, and the next transitional set shares them.
class Recovery {
 public:
  explicit Recovery(const Limits& limits) : limits_(limits), resent_(limits.capacity) {}

  static CommitEntry entry(const History& old);

  void start(const CommitToken& commit, History& old);

  // The source of the new ring's messages until it is installed.
  std::size_t backlog(std::size_t room);
  Filled fill(MutableBytes room, Admit admit);
  // False if the wrapper's contents make no sense.
  bool unwrap(const Message& wrapper);

  // After each visit's sending. True when it is time to install.
  bool on_visit(Token& token, MessageSeq my_aru, MessageSeq safe_aru);

  // Delivers the end of the old ring and both configurations; returns the number of messages.
  template <Application A>
  std::size_t install(const History& fresh, A& application);

 private:
  std::size_t index(MessageSeq seq) const { return seq.value & (limits_.capacity - 1); }

  Limits limits_;
  History* old_ = nullptr;
  NodeSet transitional_;
  std::uint64_t obligations_ = 0;
  MessageSeq high_delivered_;

  MessageSeq next_;           // To resend.
  std::vector<bool> resent_;  // Another member has wrapped it already.

  bool set_retrans_flg_ = false;
  std::uint32_t quiet_visits_ = 0;
  MessageSeq install_seq_;
};

template <Application A>
std::size_t Recovery::install(const History& fresh, A& application) {
  Store& store = old_->store;
  std::size_t count = 0;
  const auto deliver = [&](const Message& message) {
    application.deliver({message.sender, message.seq, message.guarantee, message.payload});
    ++count;
  };

  // A safe message belongs to the old ring only if someone saw it become safe there.
  MessageSeq seq = old_->delivered + 1;
  for (; seq <= store.aru(); ++seq) {
    const Message message = store.message(seq);
    if (message.guarantee == Guarantee::safe && seq > high_delivered_) break;
    deliver(message);
  }

  Configuration configuration{ConfigurationKind::transitional, fresh.id, transitional_,
                              old_->members - transitional_, fresh.members - transitional_};
  application.install(configuration);
  for (; seq <= store.highest(); ++seq) {
    if (!store.holds(seq)) continue;
    const Message message = store.message(seq);
    if (seq <= store.aru() || (obligations_ & old_->bit(message.sender)) != 0) deliver(message);
  }

  configuration.kind = ConfigurationKind::regular;
  configuration.members = fresh.members;
  application.install(configuration);
  return count;
}

}  // namespace rondo::srp

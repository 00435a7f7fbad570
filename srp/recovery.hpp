#pragma once

// Makes the members that come from one old ring, the transitional set, agree on how that ring
// ended. They resend its messages on the new ring, wrapped in new ones, until each holds all that
// any of them held. Then each delivers the same messages and installs the new ring.
//
// A gap that remains is a message that none of them has, and a later message may depend on it. So
// past a gap a message is delivered only if the node is obliged to its sender. The obligations are
// the transitional set, and all obligations that its members bring from attempts that failed. A
// node takes them on as soon as it has every wrapper, and keeps them if this attempt fails too.
//
// The 1995 paper instead keeps a received_flg, and skips the exchange if every member has it set.
// But members may have set it in different attempts, with different messages, and would then end
// the ring differently. Rondo always exchanges, and pools the obligations as the paper on extended
// virtual synchrony does. That is safe for three reasons:
//
// 1. Members agree. They compute the transitional set, the obligations and the highest delivered
//    message from one commit token, and apply them to one set of messages.
// 2. Nothing is delivered without its causes. Whoever is obliged to a sender holds all that this
//    sender sent or delivered on the old ring. That is true of a member's own messages. It stays
//    true in the pool, because the exchange gives each member all that the others hold, and a
//    failed attempt takes no message away.
// 3. Safe messages stay safe. A node installs only after every member has acknowledged every
//    wrapper, and by then each has taken on the obligations. So if one node installs and the
//    attempt fails for the rest, they hold all that it delivered and are bound to deliver it too,
//    whichever ring they install next.
//
// Members install one after another as the token passes, so a failure can leave some in the new
// ring and some in the old. In the paper those then see each other leave and join. Here the rest
// install late, if their next commit token shows them that one member did. By the third point they
// have all that it had, so they deliver the same. It is as if their last visit had come just before
// the failure.

#include <vector>

#include "srp/commit.hpp"
#include "srp/history.hpp"

namespace rondo::srp {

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

  // This node has every wrapper and has not installed. It can, once it learns that another has.
  bool can_install() const { return can_install_; }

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
  bool can_install_ = false;
};

template <Application A>
std::size_t Recovery::install(const History& fresh, A& application) {
  RONDO_ASSERT(can_install_);
  can_install_ = false;
  Store& store = old_->store;
  std::size_t count = 0;
  const auto deliver = [&](const Message& message) {
    if (message.wrapper) return;  // Only a member that broke the protocol leaves one undelivered.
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

  Configuration configuration{
      ConfigurationKind::transitional, fresh.id,      transitional_, old_->members - transitional_,
      fresh.members - transitional_,   old_->features};
  application.install(configuration);
  for (; seq <= store.highest(); ++seq) {
    if (!store.holds(seq)) continue;
    const Message message = store.message(seq);
    if (seq <= store.aru() || (obligations_ & old_->bit(message.sender)) != 0) deliver(message);
  }

  configuration.kind = ConfigurationKind::regular;
  configuration.members = fresh.members;
  configuration.features = fresh.features;
  application.install(configuration);
  return count;
}

}  // namespace rondo::srp

#include "srp/recovery.hpp"

namespace rondo::srp {

CommitEntry Recovery::entry(const History& old) {
  return {old.id, old.store.aru(), old.delivered, old.obligations};
}

void Recovery::start(const CommitToken& commit, History& old) {
  old_ = &old;
  transitional_ = {};
  obligations_ = 0;
  high_delivered_ = {};
  MessageSeq low_aru = old.store.aru();
  for (std::size_t i = 0; i < commit.members.size(); ++i) {
    const CommitEntry& member = commit.entries[i];
    if (member.old_ring != old.id) continue;
    transitional_.insert(commit.members[i]);
    obligations_ |= member.obligations | old.bit(commit.members[i]);
    high_delivered_ = std::max(high_delivered_, member.delivered);
    low_aru = std::min(low_aru, member.aru);
  }
  // What we have freed, every member has.
  next_ = std::max(low_aru, old.store.freed()) + 1;
  if (transitional_.size() == 1) next_ = old.store.highest() + 1;
  std::fill(resent_.begin(), resent_.end(), false);
  set_retrans_flg_ = false;
  quiet_visits_ = 0;
  can_install_ = false;
}

std::size_t Recovery::backlog(std::size_t /*room*/) {
  Store& store = old_->store;
  const auto to_resend = [&](MessageSeq seq) {
    return store.holds(seq) && !resent_[index(seq)] && !store.message(seq).wrapper;
  };
  while (next_ <= store.highest() && !to_resend(next_)) ++next_;
  return (store.highest() + 1).past(next_);
}

Filled Recovery::fill(MutableBytes room, Admit /*admit*/) {
  if (backlog(room.size()) == 0) return {};
  const Bytes packet = old_->store.packet(next_);
  ++next_;
  Writer{room}.put_bytes(packet);
  return {packet.size(), Guarantee::agreed};
}

bool Recovery::unwrap(const Message& wrapper) {
  if (!transitional_.contains(wrapper.sender)) return true;  // Some other old ring's.
  const auto message = decode_message(wrapper.payload);
  if (!message || message->wrapper || message->relay || message->ring != old_->id) return false;
  if (!old_->members.contains(message->sender)) return false;
  old_->store.insert(message->seq, wrapper.payload);
  if (old_->store.holds(message->seq)) resent_[index(message->seq)] = true;
  return true;
}

bool Recovery::on_visit(Token& token, MessageSeq my_aru, MessageSeq safe_aru) {
  const bool more = backlog(0) > 0;
  if (more && !token.retrans_flg) {
    token.retrans_flg = set_retrans_flg_ = true;
  } else if (!more && set_retrans_flg_) {
    token.retrans_flg = set_retrans_flg_ = false;
  }
  quiet_visits_ = token.retrans_flg ? 0 : quiet_visits_ + 1;

  // A whole rotation with the flag clear: every wrapper has its number.
  if (quiet_visits_ == 2) install_seq_ = token.seq;
  if (quiet_visits_ < 2 || my_aru < install_seq_) return false;
  old_->obligations = obligations_;
  can_install_ = true;
  return quiet_visits_ >= 3 && safe_aru >= install_seq_;
}

}  // namespace rondo::srp

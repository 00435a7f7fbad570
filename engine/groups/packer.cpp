#include "engine/groups/packer.hpp"

#include <limits>
#include <utility>

namespace rondo::engine {
namespace {

RecordHead head_from(Member member, RecordKind kind) {
  return {.pid = member.pid, .connection = member.connection, .kind = kind};
}

bool is_safe(const RecordHead& head) {
  return (head.kind == RecordKind::run || head.kind == RecordKind::part) &&
         Guarantee{head.detail} == Guarantee::safe;
}

}  // namespace

void Packer::attach(Client& client) {
  Sender& sender = senders_[client.slot()];
  RONDO_ASSERT(sender.client == nullptr);
  // The slot's last user may still have a place in the queue.
  sender = {.client = &client, .turn = sender.turn};
  ready(client.slot());
}

Client* Packer::find(Member member) const {
  Client* found = client(slot_of(member.connection));
  return found != nullptr && found->member() == member ? found : nullptr;
}

void Packer::ready(std::size_t slot) {
  if (senders_[slot].turn == Turn::idle) enqueue(slot);
}

void Packer::set_slow(std::size_t slot, bool slow) {
  if (slow_[slot] == slow) return;
  slow_[slot] = slow;
  slow_unsent_.flip(slot);
  if (slow) ++counters_.throttles;
}

std::size_t Packer::backlog(std::size_t room) const {
  std::size_t bytes = record_.left() + memberships_unsent_.size() * sizeof(RecordHead);
  if (vote_due_ || slow_unsent_.any()) ++bytes;
  for (std::size_t i = 0; i < queue_size_ && !directory_.exchanging(); ++i) {
    const Sender& sender = senders_[queue_[(queue_front_ + i) % max_clients]];
    if (sender.client == nullptr || sender.ended) continue;
    bytes += sender.client->waiting() + (sender.large_size - sender.large_sent);
  }
  return (bytes + room - 1) / room;
}

srp::Filled Packer::fill(MutableBytes room, srp::Admit admit) {
  Writer packet(room);
  const bool all_sent = put_throttles(packet);
  srp::Filled filled;
  while (all_sent && admit == srp::Admit::anything && packet.room() > 0 &&
         (record_.left() > 0 || start_own_record() || start_client_record())) {
    if (is_safe(record_.head())) filled.guarantee = srp::Guarantee::safe;
    record_.write(packet);
    if (record_.left() == 0) finish_record();
  }
  if (packet.written().size() > 1) filled.size = packet.written().size();
  filled.others_wait =
      std::exchange(others_wait_, false) && record_.head().size >= bulk_record_least;
  return filled;
}

bool Packer::put_throttles(Writer& packet) {
  std::uint8_t count = 0;
  packet.put(count);
  if (slow_unsent_.none()) [[likely]] {
    return true;
  }
  for (std::size_t slot = 0; slot < max_clients; ++slot) {
    if (!slow_unsent_[slot]) continue;
    if (count == std::numeric_limits<std::uint8_t>::max()) break;
    if (packet.room() < sizeof throttle_on) break;
    packet.put(static_cast<std::uint16_t>(slow_[slot] ? slot | throttle_on : slot));
    slow_unsent_.reset(slot);
    ++count;
  }
  packet.written()[0] = std::byte{count};
  return slow_unsent_.none();
}

bool Packer::start_own_record() {
  source_ = nullptr;
  if (!memberships_unsent_.empty()) {
    const GroupMember& membership = memberships_unsent_.front();
    record_.start(head_from(membership.member, RecordKind::member), membership.group.view());
    memberships_unsent_ = memberships_unsent_.subspan(1);
  } else if (vote_due_) {
    record_.start({.kind = RecordKind::vote}, {}, bytes_of(directory_.own_vote()));
    vote_due_ = false;
  }
  return record_.left() > 0;
}

bool Packer::start_client_record() {
  while (queue_size_ > 0 && !directory_.exchanging()) {
    const std::size_t slot = queue_[queue_front_];
    queue_front_ = (queue_front_ + 1) % max_clients;
    --queue_size_;
    Sender& sender = senders_[slot];
    sender.turn = start_record(sender);
    if (sender.turn == Turn::held) ++held_;
    if (sender.turn == Turn::queued) {
      source_ = &sender;
      enqueue(slot);
      return true;
    }
  }
  return false;
}

Packer::Turn Packer::start_record(Sender& sender) {
  using Kind = Submission::Kind;
  if (sender.client == nullptr || sender.ended) return Turn::idle;
  const Submission& next = sender.client->peek();
  if (next.kind == Kind::none) return Turn::idle;
  const bool data = next.kind == Kind::run || next.kind == Kind::large;
  // A join, too, adds to every member's queue. Leaves cannot outnumber joins, and may end a
  // throttle.
  if ((data || next.kind == Kind::join) && directory_.throttled(next.group)) return Turn::held;

  RecordHead head = head_from(sender.client->member(), RecordKind::run);
  if (data) head.detail = static_cast<std::uint8_t>(next.guarantee);
  if (next.kind == Kind::run) {
    head.messages = next.messages;
    head.prefixes = next.prefixes;
    record_.start(head, next.group, {}, next.body);
  } else if (next.kind == Kind::large) {
    // What follows must wait, in case this message has to start over.
    if (sender.large_sent == next.body.size()) return Turn::held;
    start_part(sender, head, next);
  } else if (next.kind == Kind::end) {
    head.kind = RecordKind::gone;
    head.detail = static_cast<std::uint8_t>(next.cause);
    record_.start(head, {});
  } else {
    head.kind = next.kind == Kind::join ? RecordKind::join : RecordKind::leave;
    record_.start(head, next.group);
  }
  return Turn::queued;
}

void Packer::start_part(Sender& sender, RecordHead head, const Submission& submission) {
  sender.large_size = static_cast<std::uint32_t>(submission.body.size());
  const PartHead part{sender.large_sent, sender.large_size};
  const Bytes bytes = submission.body.subspan(
      part.offset, std::min<std::size_t>(part_max, part.total - part.offset));
  sender.large_sent += static_cast<std::uint32_t>(bytes.size());
  head.kind = RecordKind::part;
  head.messages = sender.large_sent == part.total ? 1 : 0;
  head.prefixes = sizeof part;
  record_.start(head, submission.group, bytes_of(part), bytes);
}

void Packer::finish_record() {
  if (source_ == nullptr) return;
  ++source_->in_flight;
  const RecordKind kind = record_.head().kind;
  if (kind == RecordKind::gone) source_->ended = true;
  if (kind != RecordKind::part && kind != RecordKind::gone) source_->client->release();
}

void Packer::confirm(Client& client, const Record& record) {
  Sender& sender = senders_[client.slot()];
  if (sender.in_flight == 0) return;
  --sender.in_flight;
  if (record.head.kind == RecordKind::part) confirm_part(sender, record);
  if (record.head.kind == RecordKind::run) {
    counters_.messages_sent += record.head.messages;
    counters_.bytes_sent += record.payload_bytes();
  }
  advance_checkpoint(sender);
  if (sender.in_flight > 0) return;
  client.settle();
  if (sender.ended) {
    set_slow(client.slot(), false);
    sender.client = nullptr;
    client.detach();
  }
}

void Packer::advance_checkpoint(Sender& sender) {
  if (sender.before_checkpoint == 1) sender.client->settle_checkpoint();
  if (sender.before_checkpoint > 0) --sender.before_checkpoint;
  if (sender.before_checkpoint > 0 || sender.in_flight == 0) return;
  sender.before_checkpoint = sender.in_flight;
  sender.client->set_checkpoint();
}

// Follows the parts as each reader's library does, so both reach the same verdict.
void Packer::confirm_part(Sender& sender, const Record& record) {
  Reader reader(record.body);
  const auto part = reader.get<PartHead>();
  if (!reader.ok() || part.offset != sender.large_confirmed || sender.large_size == 0) return;
  sender.large_confirmed += static_cast<std::uint32_t>(record.body_size() - sizeof part);
  if (sender.large_confirmed != sender.large_size) return;
  ++counters_.messages_sent;
  counters_.bytes_sent += sender.large_size;
  sender.large_size = sender.large_sent = sender.large_confirmed = 0;
  sender.client->release();
  retry_held();
}

void Packer::restart_large(std::string_view group) {
  for (Sender& sender : senders_) {
    if (sender.large_confirmed > 0 && sender.client->peek().group == group) {
      sender.large_sent = sender.large_confirmed = 0;
    }
  }
  retry_held();
}

void Packer::retry_held() {
  for (std::size_t slot = 0; held_ > 0; ++slot) {
    if (senders_[slot].turn != Turn::held) continue;
    --held_;
    enqueue(slot);
  }
}

void Packer::restart() {
  record_.drop();
  for (Sender& sender : senders_) sender.large_sent = sender.large_confirmed = 0;
  retry_held();
  slow_unsent_ = slow_;
  memberships_unsent_ = directory_.self().roster.all();
  vote_due_ = true;
}

void Packer::enqueue(std::size_t slot) {
  RONDO_ASSERT(queue_size_ < max_clients);
  senders_[slot].turn = Turn::queued;
  queue_[(queue_front_ + queue_size_++) % max_clients] = static_cast<std::uint16_t>(slot);
}

}  // namespace rondo::engine
